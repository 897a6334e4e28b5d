/* Blocks of 64-bit words in little memory. Most counters are 0, small, or NOT_MEASURED, and those
 * take one octet each. The form is never stored or sent. */
#ifndef TRAF_STATS_PACKED_H
#define TRAF_STATS_PACKED_H

#include <stddef.h>
#include <stdint.h>

/* The most that a block of `size` octets can take. */
#define PACKED_MAX(size) ((size) / 8 * 10)

/* `size` is the block's, a multiple of 8. Each returns the end of the packed form. */
uint8_t *packed_write(uint8_t *out, const void *block, size_t size);
const uint8_t *packed_read(const uint8_t *in, void *block, size_t size);

#endif
