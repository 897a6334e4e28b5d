/* Octets that are read front to back, from memory or as they arrive. */
#ifndef HEMP_CLIENT_SOURCE_H
#define HEMP_CLIENT_SOURCE_H

#include <sys/types.h>

#include "hemp/client/hemp.h"
#include "hemp/codec/ber.h"

/* Stores more octets and returns how many. Fails with 0 or less, and sets the error. */
typedef ssize_t source_fill_fn(uint8_t *data, size_t size, void *context, struct hemp_error *error);

struct source {
    uint8_t *data;
    size_t at, end;
    uint64_t dropped; /* octets that came before `data` */

    /* All zero where `data` is the caller's, and is all there is. */
    source_fill_fn *fill;
    void *context;
    size_t capacity;
};

struct source source_of(const uint8_t *data, size_t size);

static inline uint64_t source_position(const struct source *source)
{
    return source->dropped + source->at;
}

/* Reads the next tag and length, and stays before them. The pointers of an item last until the
 * next of these calls. */
bool source_peek(struct source *source, struct ber_item *item, struct hemp_error *error);

/* Moves past what was peeked. */
void source_enter(struct source *source, const struct ber_item *item);

/* Reads the whole of the next item, which may have up to `size_max` octets, and moves past it. */
bool source_take(struct source *source, size_t size_max, struct ber_item *item,
                 struct hemp_error *error);

/* Reports a malformed message, and is false. */
bool source_malformed(const char *why, struct hemp_error *error);

void source_release(struct source *source);

#endif
