/* The last octet of an NSAP selects a user within a system. With selector 0 it is the system's
 * title. */
#ifndef OSI_TITLE_H
#define OSI_TITLE_H

#include "base/bytes.h"
#include "base/nsap.h"

#define SYSTEM_ID_LENGTH 6

static inline struct nsap title_of(const struct nsap *address)
{
    struct nsap title = *address;
    if (title.length)
        title.octets[title.length - 1] = 0;
    return title;
}

/* Whether two addresses differ at most in their selectors. */
static inline bool title_same(const struct nsap *a, const struct nsap *b)
{
    return a->length && a->length == b->length && memcmp(a->octets, b->octets, a->length - 1) == 0;
}

/* Whether two addresses differ at most in their system IDs and selectors (ISO 10589). */
static inline bool title_same_area(const struct nsap *a, const struct nsap *b)
{
    return a->length > SYSTEM_ID_LENGTH + 1 && a->length == b->length &&
           memcmp(a->octets, b->octets, a->length - SYSTEM_ID_LENGTH - 1U) == 0;
}

/* An address on the wire: its length, then its octets. Reading fails unless there are 1 to 20. */
static inline bool reader_nsap(struct reader *reader, struct nsap *out)
{
    size_t length = reader_octet(reader);
    const uint8_t *octets = reader_take(reader, length);
    return octets && nsap_set(out, octets, length);
}

static inline void writer_nsap(struct writer *writer, const struct nsap *address)
{
    writer_octet(writer, address->length);
    writer_put(writer, address->octets, address->length);
}

#endif
