/* A fast hash for the reflectors' tables. Start from a random seed, so that senders cannot choose
 * their slots. It is not cryptographic. */
#ifndef TRAF_REFLECT_FINGERPRINT_H
#define TRAF_REFLECT_FINGERPRINT_H

#include <string.h>

#include "base/address.h"

static inline uint64_t fingerprint_number(uint64_t hash, uint64_t number)
{
    hash = (hash ^ number) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 32;
}

static inline uint64_t fingerprint_octets(uint64_t hash, const uint8_t *octets, size_t length)
{
    uint64_t word;
    size_t at = 0;
    for (; length - at >= sizeof word; at += sizeof word) {
        memcpy(&word, octets + at, sizeof word);
        hash = fingerprint_number(hash, word);
    }
    for (word = 0; at < length; at++)
        word = word << 8 | octets[at];
    return fingerprint_number(fingerprint_number(hash, word), length);
}

static inline uint64_t fingerprint_address(uint64_t hash, const struct address *address)
{
    size_t length;
    const uint8_t *octets = address_octets(address, &length);
    return fingerprint_octets(fingerprint_number(hash, address_port(address)), octets, length);
}

#endif
