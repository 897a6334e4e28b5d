#include "hemp/client/retry.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/util.h"

#define FIRST_WAIT_MIN (300 * MILLISECOND)
#define FIRST_WAIT_MAX (8 * SECOND)

/* Until there has been a reply, the timeout is all that tells how slow the path is. */
int64_t retry_first_wait(const struct retry *retry, int64_t timeout)
{
    int64_t wait = retry->wait ? min_of(retry->wait, timeout / 2) : timeout / 16;
    return max_of(min_of(wait, FIRST_WAIT_MAX), FIRST_WAIT_MIN);
}

void retry_measure(struct retry *retry, int64_t round_trip)
{
    if (retry->round_trip) {
        retry->deviation += (llabs(round_trip - retry->round_trip) - retry->deviation) / 4;
        retry->round_trip += (round_trip - retry->round_trip) / 8;
    } else {
        retry->deviation = round_trip / 2;
        retry->round_trip = round_trip;
    }
    /* On a steady line the deviation dies away, and the least delay would then draw a repeat. */
    retry->wait = retry->round_trip + max_of(4 * retry->deviation, FIRST_WAIT_MIN);
}

void retry_back_off(struct retry *retry, int64_t wait)
{
    retry->wait = wait;
}
