/* A limit on packets or bits a second over all runs, for any number of threads. It reads no clock.
 *
 * A token bucket keeps every second under the limit. In front of it, each run may use an equal
 * share without waiting, and queues with the others for whatever is left over. A packet that
 * is larger than the bucket goes when the bucket is full, and leaves it in debt. */
#ifndef TRAF_ENGINE_RATE_LIMIT_H
#define TRAF_ENGINE_RATE_LIMIT_H

#include <stdatomic.h>
#include <stdint.h>

/* All zero is no limit. */
struct rate_limit {
    atomic_int_least64_t limit;
    atomic_int_least64_t runs;      /* how many are sending; each run counts itself in and out */
    atomic_int_least64_t queue_end; /* when all queued packets will have gone */
    atomic_int_least64_t full_at;   /* when the bucket will be full again */
};

/* One run's place in the queue. It starts as all zero. */
struct rate_ticket {
    int64_t at;       /* when to ask again */
    int64_t turn;     /* when it reaches the head of the queue */
    int64_t share_at; /* when its equal share lets it send without queueing */
    int64_t limit;    /* the limit when it joined; another one voids the ticket */
    uint32_t packets; /* how many it queued for; 0 when it is not in the queue */
};

void rate_limit_set(struct rate_limit *limiter, int64_t limit);

/* How many of `wanted` may go now. With 0, ask again at ticket->at, which is within a second. */
uint32_t rate_limit_take(struct rate_limit *limiter, struct rate_ticket *ticket, uint32_t wanted,
                         int64_t now);

/* The same under a limit in other units, of which each packet costs `cost`. */
uint32_t rate_limit_take_at_cost(struct rate_limit *limiter, struct rate_ticket *ticket,
                                 uint32_t wanted, int64_t cost, int64_t now);

/* The packets just taken cost that many units more than was reckoned, or fewer if negative. */
void rate_limit_correct(struct rate_limit *limiter, int64_t units);

#endif
