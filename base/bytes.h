/* Bounded reading and writing of octets. Going past the end does nothing but set `failed`, which
 * stays set, so a codec checks once after its last field. */
#ifndef BASE_BYTES_H
#define BASE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct reader {
    const uint8_t *data;
    size_t size;
    size_t at;
    bool failed;
};

struct writer {
    uint8_t *data;
    size_t size;
    size_t at; /* octets written */
    bool failed;
};

/* Numbers of 1 to 8 octets at a place known to hold them. */
static inline uint64_t load_be(const uint8_t *from, size_t width)
{
    uint64_t number = 0;
    for (size_t i = 0; i < width; i++)
        number = number << 8 | from[i];
    return number;
}

static inline void store_be(uint8_t *to, size_t width, uint64_t number)
{
    for (size_t i = width; i-- > 0; number >>= 8)
        to[i] = (uint8_t)number;
}

static inline struct reader reader_of(const void *data, size_t size)
{
    return (struct reader){.data = data, .size = size};
}

static inline size_t reader_left(const struct reader *reader)
{
    return reader->size - reader->at;
}

/* The next `count` octets, or NULL. */
static inline const uint8_t *reader_take(struct reader *reader, size_t count)
{
    if (reader->failed || count > reader_left(reader)) {
        reader->failed = true;
        return NULL;
    }
    reader->at += count;
    return reader->data + reader->at - count;
}

/* A big-endian number of `width` octets, or 0. */
static inline uint64_t reader_be(struct reader *reader, size_t width)
{
    const uint8_t *from = reader_take(reader, width);
    return from ? load_be(from, width) : 0;
}

static inline uint64_t reader_le(struct reader *reader, size_t width)
{
    const uint8_t *from = reader_take(reader, width);
    uint64_t number = 0;
    for (size_t i = width; from && i-- > 0;)
        number = number << 8 | from[i];
    return number;
}

static inline uint8_t reader_octet(struct reader *reader)
{
    return (uint8_t)reader_be(reader, 1);
}

static inline struct writer writer_of(void *data, size_t size)
{
    return (struct writer){.data = data, .size = size};
}

/* Room for the next `count` octets, or NULL. */
static inline uint8_t *writer_take(struct writer *writer, size_t count)
{
    if (writer->failed || count > writer->size - writer->at) {
        writer->failed = true;
        return NULL;
    }
    writer->at += count;
    return writer->data + writer->at - count;
}

static inline void writer_put(struct writer *writer, const void *data, size_t count)
{
    uint8_t *to = writer_take(writer, count);
    if (to && count)
        memcpy(to, data, count);
}

static inline void writer_zeros(struct writer *writer, size_t count)
{
    uint8_t *to = writer_take(writer, count);
    if (to)
        memset(to, 0, count);
}

static inline void writer_be(struct writer *writer, size_t width, uint64_t number)
{
    uint8_t *to = writer_take(writer, width);
    if (to)
        store_be(to, width, number);
}

static inline void writer_le(struct writer *writer, size_t width, uint64_t number)
{
    uint8_t *to = writer_take(writer, width);
    for (size_t i = 0; to && i < width; i++, number >>= 8)
        to[i] = (uint8_t)number;
}

static inline void writer_octet(struct writer *writer, uint8_t octet)
{
    writer_be(writer, 1, octet);
}

#endif
