#include "traf/stats/packed.h"

#include <string.h>

/* A word plus one, 7 bits to an octet, the lowest first. */
#define BITS 7
#define MORE 0x80U

uint8_t *packed_write(uint8_t *out, const void *block, size_t size)
{
    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        uint64_t word;
        memcpy(&word, (const char *)block + at, sizeof word);
        for (word++; word >= MORE; word >>= BITS)
            *out++ = (uint8_t)(word | MORE);
        *out++ = (uint8_t)word;
    }
    return out;
}

const uint8_t *packed_read(const uint8_t *in, void *block, size_t size)
{
    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        unsigned shift = 0;
        do {
            word |= (uint64_t)(*in & (MORE - 1)) << shift;
            shift += BITS;
        } while (*in++ & MORE);
        word--;
        memcpy((char *)block + at, &word, sizeof word);
    }
    return in;
}
