/* What STAMP's replies say of each direction: forward is to the reflector, backward from it. It
 * reads no clock. */
#ifndef TRAF_PROBES_STAMP_DIRECTIONS_H
#define TRAF_PROBES_STAMP_DIRECTIONS_H

#include "traf/probes/stamp/packet.h"
#include "traf/stats/reply_tracker.h"
#include "traf/stats/spread.h"

/* Loss is split by comparing the gaps in our numbers with the gaps in the reflector's. That holds
 * only within an epoch, a stretch in which the reflector counts steadily. An epoch ends where its
 * count starts again or jumps, and packets lost between two epochs belong to neither direction. */
struct numbering {
    uint32_t first;                            /* our first packet in this epoch */
    uint32_t next_ours, next_theirs;           /* one past the highest numbers seen */
    int64_t gaps_ours, gaps_theirs;            /* numbers below those that no reply has had */
    uint64_t missing_theirs;                   /* bit N: next_theirs - 1 - N is such a gap */
    int64_t latest_received;                   /* by the reflector's clock */
    int64_t earlier_forward, earlier_backward; /* lost in the epochs before */
    bool unknown;                              /* the next reply begins an epoch */
};

/* Of a run, or of one of its periods. It starts as all zero. */
struct stamp_counters {
    struct run_counters common;
    bool loss_is_split;                  /* the reflector is known to number its own replies */
    bool has_numbering;                  /* of a period: directions_begin_period has been called */
    bool has_spread;                     /* these begin a struct stamp_spread_counters */
    bool has_classes;                    /* a reply has had the Class of Service TLV */
    uint8_t dscp_forward, dscp_backward; /* on arrival, by the latest of those */
    /* The links that TWAMP's latest received packet and its reply crossed; 0 if not known. */
    uint8_t links_forward, links_backward;
    int64_t remarked_forward, remarked_backward;
    int64_t lost_forward, lost_backward;
    struct series jitter_forward, jitter_backward;
    struct series delay_forward, delay_backward;

    struct numbering numbering;
    /* The reply before, with each delay off by the difference between the clocks. */
    int64_t forward, backward, rtt;
};

struct stamp_spread_counters {
    struct stamp_counters stamp;
    struct spread spread;
};

/* A round trip by our clocks. */
struct trip {
    int64_t left, returned;  /* by the monotonic clock */
    int64_t wall_offset;     /* what the wall clock is ahead of that */
    bool clock_synchronized; /* ours */
};

/* Enters the numbers of any reply to one of our packets, once the tracker has matched it.
 * `overtaking` is how many other packets may have reached the reflector out of turn. */
void directions_count(struct stamp_counters *counters, const struct stamp_reply *reply,
                      enum reply_kind kind, int64_t overtaking);

/* Before the first reply of a period that starts with packet `first`: takes over the run's numbers.
 * A gap that began in an earlier period can be shared out only if it was all lost one way. */
void directions_begin_period(struct stamp_counters *period, const struct stamp_counters *run,
                             uint32_t first, const struct stamp_reply *reply);

/* Shares out the loss so far. Call it when a reply has been counted or a packet lost. */
void directions_split_loss(struct stamp_counters *counters);

/* Enters the times of a reply that was received. Returns the round trip less the reflector's own
 * time, for the caller to enter next. */
int64_t directions_time(struct stamp_counters *counters, const struct stamp_reply *reply,
                        const struct trip *trip);

#endif
