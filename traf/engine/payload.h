/* What a run's packets hold. A packet's size and every octet of it follow from the run's seed and
 * the packet's number, so a reply is checked in full with nothing stored.
 *
 *     0  the run's token     4  the packet's number     8  a check on both     12  a fixed pattern
 *
 * The numbers are 32 bits, big-endian. A shorter packet is the start of this. */
#ifndef TRAF_ENGINE_PAYLOAD_H
#define TRAF_ENGINE_PAYLOAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PAYLOAD_ECHO_MIN 8           /* octets without which a reply cannot be matched */
#define PAYLOAD_STREAM_CHUNK 524288U /* octets that payload_stream gives at once */

struct payload {
    uint64_t seed;
    uint32_t size_min, size_max;
};

/* A value that looks random, and is the same each time for one packet. */
uint32_t payload_check(const struct payload *payload, uint32_t number);

uint32_t payload_size(const struct payload *payload, uint32_t number);

/* The octets in `count` packets, from number `first` on. */
int64_t payload_total(const struct payload *payload, uint32_t first, uint32_t count);

/* Writes a packet, and returns its size. */
uint32_t payload_write(const struct payload *payload, uint32_t number, uint8_t *out);

bool payload_has_token(const struct payload *payload, const uint8_t *data, size_t length);

/* Whether this is exactly one of the run's packets, and which. */
bool payload_read(const struct payload *payload, const uint8_t *data, size_t length,
                  uint32_t *number);

/* Repeats `fill` over all of a packet but its first 12 octets, in place of the pattern. The second
 * is payload_read for such a packet. */
void payload_fill(uint8_t *packet, size_t length, const uint8_t *fill, size_t fill_length);
bool payload_read_filled(const struct payload *payload, const uint8_t *data, size_t length,
                         const uint8_t *fill, size_t fill_length, uint32_t *number);

/* What a TCP stream holds from an offset on. */
const uint8_t *payload_stream(int64_t offset);

#endif
