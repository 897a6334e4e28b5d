#include "traf/reflect/stamp_keys.h"

#include <assert.h>

#include "base/clock.h"
#include "traf/probes/stamp/packet.h"
#include "traf/reflect/fingerprint.h"

static_assert(KEYS_MAX <= UINT8_MAX + 1, "a hint is one octet");

void stamp_keys_init(struct stamp_keys *keys, uint64_t seed)
{
    keys->seed = seed;
    keys->tries = (struct throttle){.interval = SECOND / STAMP_KEY_TRIES, .burst = STAMP_KEY_TRIES};
}

void stamp_keys_release(struct stamp_keys *keys)
{
    while (keys->count)
        hmac_free(keys->hmacs[--keys->count]);
}

static void follow_keyring(struct stamp_keys *keys)
{
    keys->generation = keyring_generation();
    struct key_list list = keyring_copy();
    stamp_keys_release(keys);
    for (size_t i = 0; i < list.count; i++) {
        EVP_MAC_CTX *hmac = hmac_create(STAMP_DIGEST, list.items[i].secret, list.items[i].length);
        if (hmac)
            keys->hmacs[keys->count++] = hmac;
    }
    key_list_release(&list);
}

EVP_MAC_CTX *stamp_keys_find(struct stamp_keys *keys, const struct datagram *request, int64_t now)
{
    if (keys->generation != keyring_generation())
        follow_keyring(keys);
    uint8_t *hint =
        &keys->hints[fingerprint_address(keys->seed, &request->path.peer) % STAMP_KEY_HINTS];
    for (size_t i = 0; i < keys->count && (i == 0 || throttle_allow(&keys->tries, now)); i++) {
        size_t place = (*hint + i) % keys->count;
        if (stamp_verify(request->payload, request->length, keys->hmacs[place])) {
            *hint = (uint8_t)place;
            return keys->hmacs[place];
        }
    }
    return NULL;
}
