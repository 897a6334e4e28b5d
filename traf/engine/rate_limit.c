#include "traf/engine/rate_limit.h"

#include "base/clock.h"

#define BURSTS_A_SECOND 200
#define SLACK (SECOND / BURSTS_A_SECOND / 2) /* a run that wakes this late may catch up */
/* A turn in the queue is for at most 64 packets, or the limit / TURN_SCALE if that is more. */
#define TURN_MAX 64
#define TURN_SCALE 20000

static int64_t later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static int64_t lesser(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t burst_of(int64_t limit)
{
    return 1 + limit / BURSTS_A_SECOND;
}

/* The time in which the bucket regains some packets. A full bucket and all that it regains within
 * a second add up to the limit. */
static int64_t refill_time(int64_t limit, int64_t packets)
{
    int64_t rate = limit - burst_of(limit) + 1;
    return (packets * SECOND + rate - 1) / rate;
}

/* Admit 0.5% slower than the refill, so that waiters drain. */
static int64_t queue_time(int64_t limit, int64_t packets)
{
    int64_t time = refill_time(limit, packets);
    return time + time / BURSTS_A_SECOND;
}

void rate_limit_set(struct rate_limit *limiter, int64_t limit)
{
    if (atomic_exchange(&limiter->limit, limit) != limit)
        limiter->queue_end = limiter->full_at = 0;
}

static void join_queue(struct rate_limit *limiter, struct rate_ticket *ticket, int64_t limit,
                       uint32_t wanted, int64_t now)
{
    int64_t most = lesser(1 + burst_of(limit) / 4, later(TURN_MAX, limit / TURN_SCALE));
    if (ticket->limit != limit)
        *ticket = (struct rate_ticket){.limit = limit};
    ticket->packets = (uint32_t)lesser(wanted, most);
    int64_t end = limiter->queue_end;
    do
        ticket->turn = later(end, now - SLACK);
    while (!atomic_compare_exchange_weak(&limiter->queue_end, &end,
                                         ticket->turn + queue_time(limit, ticket->packets)));
}

/* Takes packets from the bucket and returns `now`, or returns when they will be there. */
static int64_t draw(struct rate_limit *limiter, int64_t limit, uint32_t packets, int64_t now)
{
    int64_t full_at = limiter->full_at;
    int64_t next;
    do {
        next = later(full_at, now) + refill_time(limit, packets);
        int64_t ready_at = next - refill_time(limit, burst_of(limit));
        if (ready_at > now)
            return ready_at;
    } while (!atomic_compare_exchange_weak(&limiter->full_at, &full_at, next));
    return now;
}

uint32_t rate_limit_take(struct rate_limit *limiter, struct rate_ticket *ticket, uint32_t wanted,
                         int64_t now)
{
    int64_t limit = limiter->limit;
    if (limit == 0)
        return wanted;
    if (ticket->packets == 0 || ticket->limit != limit)
        join_queue(limiter, ticket, limit, wanted, now);
    uint32_t packets = (uint32_t)lesser(wanted, ticket->packets);
    int64_t ready_at = lesser(ticket->turn, ticket->share_at);
    if (ready_at <= now && (ready_at = draw(limiter, limit, packets, now)) > now)
        ready_at = ticket->turn = ticket->share_at = later(ticket->turn, ready_at);
    if (ready_at > now) {
        ticket->at = lesser(ready_at, now + SECOND);
        return 0;
    }
    int64_t from = lesser(now, later(ticket->share_at, now - SLACK));
    ticket->share_at = from + queue_time(limit, packets) * limiter->runs;
    ticket->packets = 0;
    return packets;
}
