#include "traf/engine/payload.h"

#include <pthread.h>

#include "base/bytes.h"
#include "base/random.h"

#define FIELD 4
#define HEADER (3 * FIELD)
#define PERIOD 4093 /* of the pattern, which is random so that a link cannot compress a packet */

static uint8_t pattern[PERIOD + PAYLOAD_STREAM_CHUNK];

static void fill_pattern(void)
{
    struct random random = {0};
    for (size_t i = 0; i < sizeof pattern; i++)
        pattern[i] = i < PERIOD ? (uint8_t)random_next(&random) : pattern[i - PERIOD];
}

const uint8_t *payload_stream(int64_t offset)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_pattern);
    return pattern + offset % PERIOD;
}

static uint64_t hash(const struct payload *payload, uint32_t number)
{
    return random_next(&(struct random){payload->seed + number});
}

uint32_t payload_check(const struct payload *payload, uint32_t number)
{
    return (uint32_t)hash(payload, number);
}

uint32_t payload_size(const struct payload *payload, uint32_t number)
{
    uint64_t choices = payload->size_max - payload->size_min + 1;
    if (choices == 1)
        return payload->size_min;
    return payload->size_min + (uint32_t)((hash(payload, number) >> 32) * choices >> 32);
}

int64_t payload_total(const struct payload *payload, uint32_t first, uint32_t count)
{
    if (payload->size_min == payload->size_max)
        return (int64_t)payload->size_min * count;
    int64_t total = 0;
    for (uint32_t i = 0; i < count; i++)
        total += payload_size(payload, first + i);
    return total;
}

static void write_header(const struct payload *payload, uint32_t number, uint8_t header[HEADER])
{
    store_be(header, FIELD, payload->seed);
    store_be(header + FIELD, FIELD, number);
    store_be(header + 2 * FIELD, FIELD, payload_check(payload, number));
}

uint32_t payload_write(const struct payload *payload, uint32_t number, uint8_t *out)
{
    uint8_t header[HEADER];
    uint32_t size = payload_size(payload, number);
    write_header(payload, number, header);
    memcpy(out, payload_stream(0), size);
    memcpy(out, header, size < HEADER ? size : HEADER);
    return size;
}

bool payload_has_token(const struct payload *payload, const uint8_t *data, size_t length)
{
    return length >= FIELD && load_be(data, FIELD) == (uint32_t)payload->seed;
}

static bool read_header(const struct payload *payload, const uint8_t *data, size_t length,
                        uint32_t *number)
{
    if (length < PAYLOAD_ECHO_MIN)
        return false;
    uint8_t header[HEADER];
    size_t head = length < HEADER ? length : HEADER;
    *number = (uint32_t)load_be(data + FIELD, FIELD);
    write_header(payload, *number, header);
    return length == payload_size(payload, *number) && memcmp(data, header, head) == 0;
}

bool payload_read(const struct payload *payload, const uint8_t *data, size_t length,
                  uint32_t *number)
{
    return read_header(payload, data, length, number) &&
           (length <= HEADER ||
            memcmp(data + HEADER, payload_stream(0) + HEADER, length - HEADER) == 0);
}

void payload_fill(uint8_t *packet, size_t length, const uint8_t *fill, size_t fill_length)
{
    for (size_t at = HEADER; at < length; at++)
        packet[at] = fill[at % fill_length];
}

bool payload_read_filled(const struct payload *payload, const uint8_t *data, size_t length,
                         const uint8_t *fill, size_t fill_length, uint32_t *number)
{
    for (size_t at = HEADER; at < length; at++)
        if (data[at] != fill[at % fill_length])
            return false;
    return read_header(payload, data, length, number);
}
