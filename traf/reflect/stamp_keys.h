/* Finds the key of an authenticated STAMP request. A packet does not name its key, so each is
 * tried, and the one that fits is remembered for the sender's next packet. */
#ifndef TRAF_REFLECT_STAMP_KEYS_H
#define TRAF_REFLECT_STAMP_KEYS_H

#include "base/throttle.h"
#include "traf/keys/hmac.h"
#include "traf/keys/keyring.h"
#include "traf/reflect/datagram.h"

#define STAMP_KEY_HINTS 65536
#define STAMP_KEY_TRIES 100000 /* a second, past the first for each packet */

struct stamp_keys {
    uint64_t seed;
    unsigned generation; /* of the keyring */
    size_t count;
    EVP_MAC_CTX *hmacs[KEYS_MAX];
    struct throttle tries;
    uint8_t hints[STAMP_KEY_HINTS]; /* the key to try first, by a hash of the sender */
};

/* `keys` starts as all zero. */
void stamp_keys_init(struct stamp_keys *keys, uint64_t seed);
void stamp_keys_release(struct stamp_keys *keys);

/* NULL where none fits. The result lasts until the next call. */
EVP_MAC_CTX *stamp_keys_find(struct stamp_keys *keys, const struct datagram *request, int64_t now);

#endif
