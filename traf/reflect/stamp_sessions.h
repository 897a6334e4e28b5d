/* What a stateful STAMP reflector remembers: how many packets it has reflected in each session.
 * A session is a pair of addresses, the sender's port and its SSID. */
#ifndef TRAF_REFLECT_STAMP_SESSIONS_H
#define TRAF_REFLECT_STAMP_SESSIONS_H

#include "base/clock.h"
#include "base/net.h"
#include "traf/probes/stamp/packet.h"

#define STAMP_SESSION_SETS 4096
#define STAMP_SESSION_WAYS 16
#define STAMP_SESSION_IDLE (900 * SECOND) /* RFC 5357's REFWAIT */

struct stamp_session {
    uint64_t key;
    int64_t expires;
    int64_t latest_sent; /* by the sender's clock */
    uint32_t reflected;
};

/* Set `seed` at random, and leave the rest zero. */
struct stamp_sessions {
    uint64_t seed;
    struct stamp_session sets[STAMP_SESSION_SETS][STAMP_SESSION_WAYS];
};

/* Counts a request, and sets how many the session had before it. Where there is no room for a new
 * session, those in use stay, and this is false. */
bool stamp_sessions_enter(struct stamp_sessions *sessions, const struct net_path *path,
                          const struct stamp_request *request, int64_t now, uint32_t *earlier);

/* The same, but returns the sequence number of the reply: with no room, the sender's own. */
static inline uint32_t stamp_sessions_count(struct stamp_sessions *sessions,
                                            const struct net_path *path,
                                            const struct stamp_request *request, int64_t now)
{
    uint32_t number = request->sequence;
    stamp_sessions_enter(sessions, path, request, now, &number);
    return number;
}

#endif
