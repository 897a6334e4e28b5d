/* Items of the Basic Encoding Rules: reading them in place, finding their end in a stream, and
 * writing them. Both length forms are read. */
#ifndef HEMP_CODEC_BER_H
#define HEMP_CODEC_BER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A tag is one number: the three high bits of the first octet, and a tag number of 28 bits. */
#define BER_NUMBER_MAX UINT32_C(0x0fffffff)
#define BER_CONSTRUCTED UINT32_C(0x20000000)
#define BER_APPLICATION UINT32_C(0x40000000)
#define BER_CONTEXT UINT32_C(0x80000000)

#define BER_END 0 /* closes an item of indefinite length */
#define BER_INTEGER 2
#define BER_OCTET_STRING 4
#define BER_NULL 5
#define BER_OID 6
#define BER_UTF8_STRING 12
#define BER_SEQUENCE 16
#define BER_IA5_STRING 22

#define BER_DEPTH_MAX 32  /* levels of nesting */
#define BER_HEADER_MAX 14 /* the most octets of tag and length that are written */
#define BER_INTEGER_MAX 8 /* octets */

static inline uint32_t ber_number(uint32_t tag)
{
    return tag & BER_NUMBER_MAX;
}

static inline bool ber_is_context(uint32_t tag)
{
    return (tag & (BER_APPLICATION | BER_CONTEXT)) == BER_CONTEXT;
}

/* The place and cause of an encoding error. */
struct ber_fault {
    const uint8_t *at;
    const char *why;
};

enum ber_result {
    BER_OK,
    BER_SHORT, /* more octets are needed */
    BER_BAD,
};

struct ber_item {
    uint32_t tag;
    bool indefinite;
    const uint8_t *start;   /* of the tag */
    const uint8_t *content; /* `length` octets */
    size_t length;
    const uint8_t *end; /* just past the item, including any end-of-contents marker */
};

/* Reads a tag and a length alone, for a reader that streams. It leaves `end` unset, and `length` 0
 * for the indefinite form. An end-of-contents marker reads as the tag BER_END. */
enum ber_result ber_header(const uint8_t *data, size_t size, struct ber_item *item,
                           struct ber_fault *fault);

/* Finds the end of the first item of a stream in linear time. Start from all zero, and call again
 * with the same octets and more. With BER_OK `size` is the item's; with BER_SHORT, a lower bound.
 */
struct ber_framer {
    size_t size;
    size_t depth;
};

enum ber_result ber_frame(struct ber_framer *framer, const uint8_t *data, size_t size,
                          struct ber_fault *fault);

/* Reads items one after another from memory. */
struct ber_reader {
    const uint8_t *at, *end;
    struct ber_fault fault; /* `why` is NULL until the series proves malformed */
};

static inline struct ber_reader ber_reader_of(const uint8_t *data, size_t size)
{
    return (struct ber_reader){.at = data, .end = data + size};
}

static inline struct ber_reader ber_inside(const struct ber_item *item)
{
    return ber_reader_of(item->content, item->length);
}

/* False at the end of the series, and at a fault. */
bool ber_next(struct ber_reader *reader, struct ber_item *item);

/* Whether an item and everything in it is well formed, and nests at most `depth` levels, counting
 * itself. If it nests deeper, the fault's `why` is ber_too_deep. */
bool ber_check(const struct ber_item *item, size_t depth, struct ber_fault *fault);
extern const char ber_too_deep[];

/* Reads a primitive item's contents as an INTEGER. False if they are empty or overflow int64_t. */
bool ber_integer(const struct ber_item *item, int64_t *number);

/* Writes into memory that grows. Start from all zero. */
struct ber_writer {
    uint8_t *data;
    size_t length, capacity;
    size_t depth;                   /* of open items */
    size_t spilled;                 /* how many of those, from the outermost, are indefinite */
    size_t contents[BER_DEPTH_MAX]; /* where the contents of each of the others start */
};

/* Frees the memory, and leaves the writer as new. */
void ber_writer_release(struct ber_writer *writer);

/* ber_room returns data + length, with space for `count` more octets; ber_grow is its slow path.
 * The caller adds what it used to `length`. */
void ber_grow(struct ber_writer *writer, size_t count);
static inline uint8_t *ber_room(struct ber_writer *writer, size_t count)
{
    if (count >= writer->capacity - writer->length)
        ber_grow(writer, count);
    return writer->data + writer->length;
}

/* These two write at a place known to have room, and return how many octets. */
size_t ber_store_header(uint8_t to[BER_HEADER_MAX], uint32_t tag, size_t length);
size_t ber_store_integer(uint8_t to[BER_INTEGER_MAX], int64_t number);

void ber_put_raw(struct ber_writer *writer, const void *octets, size_t length);
void ber_put(struct ber_writer *writer, uint32_t tag, const void *content, size_t length);
void ber_put_integer(struct ber_writer *writer, uint32_t tag, int64_t number);

/* Opens a constructed item. Closing gives it the shortest definite length. */
void ber_open(struct ber_writer *writer, uint32_t tag);
void ber_close(struct ber_writer *writer);

/* Gives every open item the indefinite form, so that all written so far is final. The caller may
 * then send it, and set `length` to 0. */
void ber_spill(struct ber_writer *writer);

#endif
