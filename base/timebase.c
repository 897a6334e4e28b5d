#include "base/timebase.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"

void timebase_update(struct timebase *timebase)
{
    int64_t before = clock_now();
    int64_t wall = clock_wall();
    timebase_enter(timebase, before, wall, clock_now());
}

void timebase_enter(struct timebase *timebase, int64_t before, int64_t wall, int64_t after)
{
    int64_t doubt = (after - before) / 2 + 1;
    int64_t offset = wall - (before + doubt);
    bool first = timebase->now == 0;
    bool stepped = llabs(offset - timebase->offset) > doubt + timebase->doubt + MICROSECOND;
    if (stepped && !first)
        timebase->trusted_from = after + SECOND;
    if (stepped || first || doubt < timebase->doubt) {
        timebase->offset = offset;
        timebase->doubt = doubt;
    }
    timebase->now = after;
}

int64_t timebase_instant(const struct timebase *timebase, int64_t stamp)
{
    int64_t instant = stamp - timebase->offset;
    bool good = stamp && timebase->now >= timebase->trusted_from && instant <= timebase->now;
    return good ? instant : timebase->now;
}

int64_t timebase_of_message(const struct timebase *timebase, struct msghdr *message)
{
    struct timespec stamp = {0};
    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item))
        if (item->cmsg_level == SOL_SOCKET && item->cmsg_len >= CMSG_LEN(sizeof stamp) &&
            (item->cmsg_type == SCM_TIMESTAMPNS || item->cmsg_type == SCM_TIMESTAMPING))
            memcpy(&stamp, CMSG_DATA(item), sizeof stamp);
    return timebase_instant(timebase, clock_from_timespec(stamp));
}
