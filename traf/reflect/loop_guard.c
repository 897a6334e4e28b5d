#include "traf/reflect/loop_guard.h"

#include "base/clock.h"
#include "traf/probes/stamp/packet.h"
#include "traf/reflect/fingerprint.h"

#define ROUND_TRIP_MAX (2 * SECOND) /* a payload unseen for longer is not in a loop */
#define REPEATS_MIN 16
#define BLOCK_TIME (5 * SECOND)

enum loop_guard_action loop_guard_check(struct loop_guard *guard, const struct address *peer,
                                        const uint8_t *payload, size_t length, int64_t now)
{
    /* These loops change the payload on each round trip: chargen, daytime, DNS, STAMP and the like.
     */
    if (address_port(peer) < IPPORT_RESERVED || stamp_is_reply(payload, length))
        return LOOP_GUARD_IGNORE;

    uint64_t peer_hash = fingerprint_address(guard->seed, peer);
    struct loop_guard_slot *slot = &guard->slots[peer_hash % LOOP_GUARD_SLOTS];
    if (slot->blocked == peer_hash && now < slot->blocked_until)
        return LOOP_GUARD_IGNORE;

    uint64_t hash = fingerprint_octets(peer_hash, payload, length);
    slot->datagrams++;
    if (hash != slot->watched) {
        if (slot->watched && now - slot->seen_at <= ROUND_TRIP_MAX)
            return LOOP_GUARD_ECHO;
        slot->watched = hash;
        slot->repeats = 0;
        slot->datagrams = 1;
        slot->challenge_at = LOOP_GUARD_FIRST_CHALLENGE;
    }
    slot->seen_at = now;
    if (++slot->repeats < REPEATS_MIN || slot->datagrams < slot->challenge_at)
        return LOOP_GUARD_ECHO;
    slot->challenge_at = 2 * slot->datagrams;
    return LOOP_GUARD_CHALLENGE;
}

bool loop_guard_confirm(struct loop_guard *guard, const struct address *peer,
                        const uint8_t *payload, size_t length, int64_t now)
{
    uint64_t peer_hash = fingerprint_address(guard->seed, peer);
    struct loop_guard_slot *slot = &guard->slots[peer_hash % LOOP_GUARD_SLOTS];
    bool challenged = slot->challenge_at > LOOP_GUARD_FIRST_CHALLENGE;
    if (!challenged || slot->watched != fingerprint_octets(peer_hash, payload, length))
        return false;
    *slot = (struct loop_guard_slot){.blocked = peer_hash, .blocked_until = now + BLOCK_TIME};
    return true;
}
