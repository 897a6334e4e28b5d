#include "hemp/codec/ber.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/bytes.h"
#include "base/util.h"

#define FORM_BITS 0xe0
#define FORM_SHIFT 24
#define HIGH_TAG 0x1f
#define MORE 0x80
#define INDEFINITE 0x80
#define RESERVED_LENGTH 0xff
#define END_SIZE 2
/* Longer lengths are clamped to this. It exceeds every limit, yet a sum of two cannot overflow. */
#define LENGTH_CAP (SIZE_MAX >> 9)

const char ber_too_deep[] = "items are nested too deeply";

static enum ber_result bad(struct ber_fault *fault, const uint8_t *at, const char *why)
{
    *fault = (struct ber_fault){at, why};
    return BER_BAD;
}

static enum ber_result read_tag(const uint8_t **at, const uint8_t *end, uint32_t *tag,
                                struct ber_fault *fault)
{
    uint8_t octet = *(*at)++;
    uint32_t form = (uint32_t)(octet & FORM_BITS) << FORM_SHIFT;
    uint32_t number = octet & HIGH_TAG;
    if (number == HIGH_TAG) {
        number = 0;
        do {
            if (*at == end)
                return BER_SHORT;
            octet = **at;
            if (number == 0 && (octet & ~MORE) == 0)
                return bad(fault, *at, "a tag number starts with zeros");
            if (number > BER_NUMBER_MAX >> 7)
                return bad(fault, *at, "a tag number has more than 28 bits");
            number = number << 7 | (octet & ~MORE);
            (*at)++;
        } while (octet & MORE);
    }
    *tag = form | number;
    return BER_OK;
}

enum ber_result ber_header(const uint8_t *data, size_t size, struct ber_item *item,
                           struct ber_fault *fault)
{
    if (size < 2)
        return BER_SHORT;
    const uint8_t *at = data;
    const uint8_t *end = data + size;
    enum ber_result result = read_tag(&at, end, &item->tag, fault);
    if (result != BER_OK || at == end)
        return result == BER_BAD ? BER_BAD : BER_SHORT;

    size_t length = *at;
    item->indefinite = length == INDEFINITE;
    if (length == RESERVED_LENGTH)
        return bad(fault, at, "a length starts with the reserved octet ff");
    if (item->indefinite && !(item->tag & BER_CONSTRUCTED))
        return bad(fault, at, "a primitive item has an indefinite length");
    if (item->tag == BER_END && length != 0)
        return bad(fault, at, "an end-of-contents marker has a length");
    at++;
    if (length & MORE) {
        size_t count = length & ~MORE;
        if (count > (size_t)(end - at))
            return BER_SHORT;
        for (length = 0; count > 0; count--) {
            length = length << 8 | *at++;
            length = length > LENGTH_CAP ? LENGTH_CAP : length;
        }
    }
    item->start = data;
    item->content = at;
    item->length = length;
    return BER_OK;
}

enum ber_result ber_frame(struct ber_framer *framer, const uint8_t *data, size_t size,
                          struct ber_fault *fault)
{
    while (framer->size == 0 || framer->depth > 0) {
        struct ber_item item;
        if (framer->size >= size)
            return BER_SHORT;
        enum ber_result result = ber_header(data + framer->size, size - framer->size, &item, fault);
        if (result != BER_OK)
            return result;
        if (item.tag == BER_END && framer->depth == 0)
            return bad(fault, item.start, "an end-of-contents marker closes nothing");
        framer->depth += item.indefinite;
        framer->depth -= item.tag == BER_END;
        framer->size = (size_t)(item.content - data) + item.length;
    }
    return framer->size <= size ? BER_OK : BER_SHORT;
}

bool ber_next(struct ber_reader *reader, struct ber_item *item)
{
    size_t size = (size_t)(reader->end - reader->at);
    if (size == 0 || reader->fault.why)
        return false;
    enum ber_result result = ber_header(reader->at, size, item, &reader->fault);
    if (result == BER_OK && (item->indefinite || item->tag == BER_END)) {
        struct ber_framer framer = {0};
        result = ber_frame(&framer, reader->at, size, &reader->fault);
        item->length = framer.size - (size_t)(item->content - item->start) - END_SIZE;
    }
    if (result == BER_OK && item->length > (size_t)(reader->end - item->content))
        result = BER_SHORT;
    if (result == BER_SHORT)
        bad(&reader->fault, reader->at, "an item is cut short");
    if (result != BER_OK)
        return false;
    reader->at = item->end = item->content + item->length + (item->indefinite ? END_SIZE : 0);
    return true;
}

bool ber_check(const struct ber_item *item, size_t depth, struct ber_fault *fault)
{
    if (!(item->tag & BER_CONSTRUCTED))
        return true;
    if (depth == 0) {
        bad(fault, item->start, ber_too_deep);
        return false;
    }
    struct ber_reader reader = ber_inside(item);
    for (struct ber_item child; ber_next(&reader, &child);)
        if (!ber_check(&child, depth - 1, fault))
            return false;
    *fault = reader.fault;
    return !fault->why;
}

bool ber_integer(const struct ber_item *item, int64_t *number)
{
    if (item->length == 0 || (item->tag & BER_CONSTRUCTED))
        return false;
    int64_t value = item->content[0] & 0x80 ? -1 : 0;
    for (size_t i = 0; i < item->length; i++) {
        if (value > INT64_MAX / 256 || value < INT64_MIN / 256)
            return false;
        value = value * 256 + item->content[i];
    }
    *number = value;
    return true;
}

void ber_writer_release(struct ber_writer *writer)
{
    free(writer->data);
    *writer = (struct ber_writer){0};
}

void ber_grow(struct ber_writer *writer, size_t count)
{
    writer->capacity = 512 + writer->capacity / 2 + writer->length + count;
    writer->data = alloc_resize(writer->data, writer->capacity, 1);
}

static size_t store_tag(uint8_t *to, uint32_t tag)
{
    uint32_t number = ber_number(tag);
    size_t used = 0;
    to[used++] = (tag >> FORM_SHIFT & FORM_BITS) | (number < HIGH_TAG ? number : HIGH_TAG);
    if (number < HIGH_TAG)
        return used;
    for (int shift = 21; shift > 0; shift -= 7)
        if (number >> shift)
            to[used++] = (uint8_t)(MORE | number >> shift);
    to[used++] = (uint8_t)(number & ~MORE);
    return used;
}

/* How many octets a length needs beyond its first: 0 in the short form. */
static size_t length_extra(size_t length)
{
    size_t count = 0;
    for (size_t rest = length < MORE ? 0 : length; rest; rest >>= 8)
        count++;
    return count;
}

static size_t store_length(uint8_t *to, size_t length)
{
    size_t extra = length_extra(length);
    to[0] = (uint8_t)(extra ? MORE | extra : length);
    store_be(to + 1, extra, length);
    return 1 + extra;
}

size_t ber_store_header(uint8_t to[BER_HEADER_MAX], uint32_t tag, size_t length)
{
    size_t used = store_tag(to, tag);
    return used + store_length(to + used, length);
}

static size_t integer_width(int64_t number)
{
    return (size_t)(63 - __builtin_clrsbll(number)) / 8 + 1;
}

size_t ber_store_integer(uint8_t to[BER_INTEGER_MAX], int64_t number)
{
    size_t width = integer_width(number);
    store_be(to, width, (uint64_t)number);
    return width;
}

void ber_put_raw(struct ber_writer *writer, const void *octets, size_t length)
{
    if (length)
        memcpy(ber_room(writer, length), octets, length);
    writer->length += length;
}

void ber_put(struct ber_writer *writer, uint32_t tag, const void *content, size_t length)
{
    uint8_t *to = ber_room(writer, BER_HEADER_MAX + length);
    size_t used = ber_store_header(to, tag, length);
    if (length)
        memcpy(to + used, content, length);
    writer->length += used + length;
}

void ber_put_integer(struct ber_writer *writer, uint32_t tag, int64_t number)
{
    uint8_t *to = ber_room(writer, BER_HEADER_MAX + BER_INTEGER_MAX);
    size_t width = integer_width(number);
    size_t used = store_tag(to, tag);
    to[used++] = (uint8_t)width;
    store_be(to + used, width, (uint64_t)number);
    writer->length += used + width;
}

void ber_open(struct ber_writer *writer, uint32_t tag)
{
    assert(writer->depth < BER_DEPTH_MAX);
    uint8_t *to = ber_room(writer, BER_HEADER_MAX);
    size_t used = store_tag(to, tag | BER_CONSTRUCTED);
    to[used++] = INDEFINITE;
    writer->length += used;
    writer->contents[writer->depth++] = writer->length;
}

void ber_close(struct ber_writer *writer)
{
    assert(writer->depth > 0);
    if (--writer->depth < writer->spilled) {
        writer->spilled = writer->depth;
        ber_put(writer, BER_END, NULL, 0);
        return;
    }
    size_t start = writer->contents[writer->depth];
    size_t length = writer->length - start;
    size_t extra = length_extra(length);
    if (extra) {
        ber_room(writer, extra);
        memmove(writer->data + start + extra, writer->data + start, length);
        writer->length += extra;
    }
    store_length(writer->data + start - 1, length);
}

void ber_spill(struct ber_writer *writer)
{
    writer->spilled = writer->depth;
}
