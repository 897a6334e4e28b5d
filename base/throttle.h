/* Bounds how often something happens: a burst at once, then one for each interval. */
#ifndef BASE_THROTTLE_H
#define BASE_THROTTLE_H

#include <stdbool.h>
#include <stdint.h>

/* Set `interval` and `burst`, and leave the rest zero. */
struct throttle {
    int64_t interval; /* nanoseconds */
    int64_t burst;
    int64_t full_at; /* when the whole burst is available again */
};

/* Whether one more may happen now. If so it is counted. */
static inline bool throttle_allow(struct throttle *throttle, int64_t now)
{
    int64_t from = throttle->full_at > now ? throttle->full_at : now;
    if (from + throttle->interval - now > throttle->interval * throttle->burst)
        return false;
    throttle->full_at = from + throttle->interval;
    return true;
}

#endif
