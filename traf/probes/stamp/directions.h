/* What STAMP's replies say of each direction: forward is to the reflector, backward from it. It
 * reads no clock. */
#ifndef TRAF_PROBES_STAMP_DIRECTIONS_H
#define TRAF_PROBES_STAMP_DIRECTIONS_H

#include "traf/probes/stamp/packet.h"
#include "traf/stats/reply_tracker.h"

struct stamp_counters {
    struct run_counters common;
    int64_t loss_is_split; /* the reflector is known to number its own replies */
    int64_t lost_forward, lost_backward;
    struct series jitter_forward, jitter_backward;
    struct series delay_forward, delay_backward;
};

/* It starts as all zero. */
struct directions {
    /* The reflector's numbers. */
    int64_t replies;   /* with a number of their own */
    int64_t reflected; /* how many it has sent, to judge by the highest */
    uint32_t next_number;
    int64_t answered; /* our packets up to the highest that has had a reply */

    /* The reply before, with each delay off by the difference between the clocks. */
    int64_t forward, backward, rtt;
};

/* A round trip by our clocks. */
struct trip {
    int64_t left, returned;  /* by the monotonic clock */
    int64_t wall_offset;     /* what the wall clock is ahead of that */
    bool clock_synchronized; /* ours */
};

/* Enters the numbers of any reply to one of our packets, once the tracker has judged it. */
void directions_count(struct directions *directions, struct stamp_counters *counters,
                      const struct stamp_reply *reply, enum reply_kind kind);

/* Shares out the loss so far. Call it when a reply has been counted or a packet lost. */
void directions_split_loss(const struct directions *directions, struct stamp_counters *counters);

/* Enters the times of a reply that was received. Returns the round trip less the reflector's own
 * time, for the caller to enter next. */
int64_t directions_time(struct directions *directions, struct stamp_counters *counters,
                        const struct stamp_reply *reply, const struct trip *trip);

#endif
