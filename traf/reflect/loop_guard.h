/* Keeps a UDP echo service out of loops with other services.
 *
 * One forged datagram can make two echo services answer each other for ever. Seen from the
 * service's port, that is just what a client does that sends one payload again and again. But a
 * service answers whoever wrote to it, and a client keeps to the port that it chose. So once a
 * payload has kept coming back, the peer is challenged: a copy of its echo goes out from a side
 * port. A peer that returns the copy to that port is a service, and is ignored until the loop has
 * died. */
#ifndef TRAF_REFLECT_LOOP_GUARD_H
#define TRAF_REFLECT_LOOP_GUARD_H

#include "base/address.h"

#define LOOP_GUARD_SLOTS 1024
#define LOOP_GUARD_FIRST_CHALLENGE 4096 /* datagrams; the count doubles after each challenge */

enum loop_guard_action {
    LOOP_GUARD_IGNORE,
    LOOP_GUARD_ECHO,
    LOOP_GUARD_CHALLENGE, /* echo it, and send a copy from the side port */
};

struct loop_guard_slot {
    uint64_t watched; /* the hash of a peer and a payload */
    int64_t seen_at;
    uint64_t repeats, datagrams, challenge_at;
    uint64_t blocked; /* the hash of a peer */
    int64_t blocked_until;
};

/* Set `seed` at random, and leave the rest zero. */
struct loop_guard {
    uint64_t seed;
    struct loop_guard_slot slots[LOOP_GUARD_SLOTS];
};

/* Says what to do with a datagram that came to the service's port. */
enum loop_guard_action loop_guard_check(struct loop_guard *guard, const struct address *peer,
                                        const uint8_t *payload, size_t length, int64_t now);

/* Takes a datagram that came to the side port. True where it has just proved a loop. */
bool loop_guard_confirm(struct loop_guard *guard, const struct address *peer,
                        const uint8_t *payload, size_t length, int64_t now);

#endif
