#include "traf/engine/rate_limit.h"

#include "base/clock.h"
#include "base/util.h"

#define BURSTS_A_SECOND 200
#define SLACK (SECOND / BURSTS_A_SECOND / 2) /* a run that wakes this late may catch up */
/* A turn in the queue is for at most 64 packets, or the limit / TURN_SCALE if that is more. */
#define TURN_MAX 64
#define TURN_SCALE 20000

static int64_t burst_of(int64_t limit)
{
    return 1 + limit / BURSTS_A_SECOND;
}

/* The time in which the bucket regains some units. A full bucket and all that it regains within
 * a second add up to the limit. */
static int64_t refill_time(int64_t limit, int64_t units)
{
    int64_t rate = limit - burst_of(limit) + 1;
    return (units * SECOND + rate - 1) / rate;
}

/* Admit 0.5% slower than the refill, so that waiters drain. */
static int64_t queue_time(int64_t limit, int64_t units)
{
    int64_t time = refill_time(limit, units);
    return time + time / BURSTS_A_SECOND;
}

void rate_limit_set(struct rate_limit *limiter, int64_t limit)
{
    if (atomic_exchange(&limiter->limit, limit) != limit)
        limiter->queue_end = limiter->full_at = 0;
}

static void join_queue(struct rate_limit *limiter, struct rate_ticket *ticket, int64_t limit,
                       uint32_t wanted, int64_t cost, int64_t now)
{
    int64_t most =
        min_of(1 + burst_of(limit) / 4 / cost, max_of(TURN_MAX, limit / TURN_SCALE / cost));
    if (ticket->limit != limit)
        *ticket = (struct rate_ticket){.limit = limit};
    ticket->packets = (uint32_t)min_of(wanted, most);
    int64_t end = limiter->queue_end;
    do
        ticket->turn = max_of(end, now - SLACK);
    while (!atomic_compare_exchange_weak(&limiter->queue_end, &end,
                                         ticket->turn + queue_time(limit, ticket->packets * cost)));
}

/* Takes units from the bucket and returns `now`, or returns when they will be there. */
static int64_t draw(struct rate_limit *limiter, int64_t limit, int64_t units, int64_t now)
{
    int64_t full_at = limiter->full_at;
    int64_t next;
    do {
        next = max_of(full_at, now) + refill_time(limit, units);
        int64_t ready_at = next - refill_time(limit, max_of(burst_of(limit), units));
        if (ready_at > now)
            return ready_at;
    } while (!atomic_compare_exchange_weak(&limiter->full_at, &full_at, next));
    return now;
}

uint32_t rate_limit_take_at_cost(struct rate_limit *limiter, struct rate_ticket *ticket,
                                 uint32_t wanted, int64_t cost, int64_t now)
{
    int64_t limit = limiter->limit;
    if (limit == 0)
        return wanted;
    if (ticket->packets == 0 || ticket->limit != limit)
        join_queue(limiter, ticket, limit, wanted, cost, now);
    uint32_t packets = (uint32_t)min_of(wanted, ticket->packets);
    int64_t ready_at = min_of(ticket->turn, ticket->share_at);
    if (ready_at <= now && (ready_at = draw(limiter, limit, packets * cost, now)) > now)
        ready_at = ticket->turn = ticket->share_at = max_of(ticket->turn, ready_at);
    if (ready_at > now) {
        ticket->at = min_of(ready_at, now + SECOND);
        return 0;
    }
    int64_t from = min_of(now, max_of(ticket->share_at, now - SLACK));
    ticket->share_at = from + queue_time(limit, packets * cost) * limiter->runs;
    ticket->packets = 0;
    return packets;
}

uint32_t rate_limit_take(struct rate_limit *limiter, struct rate_ticket *ticket, uint32_t wanted,
                         int64_t now)
{
    return rate_limit_take_at_cost(limiter, ticket, wanted, 1, now);
}

void rate_limit_correct(struct rate_limit *limiter, int64_t units)
{
    int64_t limit = limiter->limit;
    if (limit && units)
        limiter->full_at += refill_time(limit, units);
}
