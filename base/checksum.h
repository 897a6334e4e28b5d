/* The Internet checksum of RFC 1071. */
#ifndef BASE_CHECKSUM_H
#define BASE_CHECKSUM_H

#include "base/bytes.h"

/* Of up to 65,535 octets. It is 0 over a message that holds its own. */
static inline uint16_t internet_checksum(const uint8_t *message, size_t length)
{
    uint32_t sum = length % 2 ? (uint32_t)message[length - 1] << 8 : 0;
    for (size_t at = 0; at + 1 < length; at += 2)
        sum += (uint32_t)load_be(message + at, 2);
    sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t)~(sum + (sum >> 16));
}

#endif
