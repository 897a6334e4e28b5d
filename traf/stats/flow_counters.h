/* What a run with several flows counts for each. They follow the run's counters, and a period's. */
#ifndef TRAF_STATS_FLOW_COUNTERS_H
#define TRAF_STATS_FLOW_COUNTERS_H

#include "traf/stats/run_counters.h"

struct flow_counters {
    int64_t sent, received, lost, unsent;
    int64_t rtt_sum;
    uint16_t port; /* the source port of its latest packet */
};

/* `size` is that of the probe type's counters. */
static inline struct flow_counters *flow_counters_after(const struct run_counters *counters,
                                                        size_t size)
{
    return (struct flow_counters *)((char *)counters + size);
}

#endif
