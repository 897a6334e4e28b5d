#include "traf/reflect/loop_guard.h"

#include "base/clock.h"
#include "traf/probes/stamp/packet.h"
#include "traf/reflect/fingerprint.h"

#define LAP_MAX (2 * SECOND) /* a payload that stays away for longer is no longer watched */
#define REPEATS_MIN 16
#define SHUN_TIME (5 * SECOND)

enum loop_guard_action loop_guard_judge(struct loop_guard *guard, const struct address *peer,
                                        const uint8_t *payload, size_t length, int64_t now)
{
    /* These loops change the payload on each lap: chargen, daytime, DNS, STAMP and the like. */
    if (address_port(peer) < IPPORT_RESERVED || stamp_is_reply(payload, length))
        return LOOP_GUARD_IGNORE;

    uint64_t who = fingerprint_address(guard->seed, peer);
    struct loop_guard_slot *slot = &guard->slots[who % LOOP_GUARD_SLOTS];
    if (slot->shunned == who && now < slot->shunned_until)
        return LOOP_GUARD_IGNORE;

    uint64_t print = fingerprint_octets(who, payload, length);
    slot->datagrams++;
    if (print != slot->watched) {
        if (slot->watched && now - slot->seen_at <= LAP_MAX)
            return LOOP_GUARD_ECHO;
        slot->watched = print;
        slot->repeats = 0;
        slot->datagrams = 1;
        slot->probe_at = LOOP_GUARD_FIRST_PROBE;
    }
    slot->seen_at = now;
    if (++slot->repeats < REPEATS_MIN || slot->datagrams < slot->probe_at)
        return LOOP_GUARD_ECHO;
    slot->probe_at = 2 * slot->datagrams;
    return LOOP_GUARD_PROBE;
}

bool loop_guard_hear(struct loop_guard *guard, const struct address *peer, const uint8_t *payload,
                     size_t length, int64_t now)
{
    uint64_t who = fingerprint_address(guard->seed, peer);
    struct loop_guard_slot *slot = &guard->slots[who % LOOP_GUARD_SLOTS];
    bool probed = slot->probe_at > LOOP_GUARD_FIRST_PROBE;
    if (!probed || slot->watched != fingerprint_octets(who, payload, length))
        return false;
    *slot = (struct loop_guard_slot){.shunned = who, .shunned_until = now + SHUN_TIME};
    return true;
}
