/* The CRC-32 of IEEE 802.3, which finds accidental damage. */
#ifndef BASE_CRC32_H
#define BASE_CRC32_H

#include <stddef.h>
#include <stdint.h>

/* Continues from `crc`, which is 0 for the first piece. */
uint32_t crc32_add(uint32_t crc, const void *data, size_t length);

#endif
