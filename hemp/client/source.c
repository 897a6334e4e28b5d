#include "hemp/client/source.h"

#include <stdlib.h>
#include <string.h>

#include "hemp/client/failure.h"

#define FIRST_CAPACITY 65536

struct source source_of(const uint8_t *data, size_t size)
{
    return (struct source){.data = (uint8_t *)data, .end = size};
}

bool source_malformed(const char *why, struct hemp_error *error)
{
    return failure_set(error, HEMP_UNREACHABLE, "the message is not sound HEMP: %s", why);
}

/* Memory grows only with what has arrived, whatever a length claims. */
static bool read_more(struct source *source, struct hemp_error *error)
{
    if (!source->fill)
        return source_malformed("an item is cut short", error);
    if (source->at) {
        memmove(source->data, source->data + source->at, source->end - source->at);
        source->dropped += source->at;
        source->end -= source->at;
        source->at = 0;
    }
    if (source->end == source->capacity) {
        source->capacity = source->capacity ? 2 * source->capacity : FIRST_CAPACITY;
        source->data = alloc_resize(source->data, source->capacity, 1);
    }
    ssize_t length = source->fill(source->data + source->end, source->capacity - source->end,
                                  source->context, error);
    source->end += length > 0 ? (size_t)length : 0;
    return length > 0;
}

bool source_peek(struct source *source, struct ber_item *item, struct hemp_error *error)
{
    for (;;) {
        struct ber_fault fault;
        size_t held = source->end - source->at;
        enum ber_result result =
            held ? ber_header(source->data + source->at, held, item, &fault) : BER_SHORT;
        if (result != BER_SHORT)
            return result == BER_OK || source_malformed(fault.why, error);
        if (!read_more(source, error))
            return false;
    }
}

void source_enter(struct source *source, const struct ber_item *item)
{
    source->at = (size_t)(item->content - source->data);
}

bool source_take(struct source *source, size_t size_max, struct ber_item *item,
                 struct hemp_error *error)
{
    struct ber_framer framer = {0};
    struct ber_fault fault;
    for (;;) {
        size_t held = source->end - source->at;
        enum ber_result result =
            held ? ber_frame(&framer, source->data + source->at, held, &fault) : BER_SHORT;
        if (result == BER_BAD)
            return source_malformed(fault.why, error);
        if (framer.size > size_max)
            return failure_set(error, HEMP_UNREACHABLE,
                               "the message has an item of more than %zu octets", size_max);
        if (result == BER_OK)
            break;
        if (!read_more(source, error))
            return false;
    }
    struct ber_reader reader = ber_reader_of(source->data + source->at, framer.size);
    source->at += framer.size;
    return ber_next(&reader, item) || source_malformed(reader.fault.why, error);
}

void source_release(struct source *source)
{
    if (source->fill)
        free(source->data);
}
