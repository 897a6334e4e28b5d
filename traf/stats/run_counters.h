/* What every run counts, in packets, octets and nanoseconds. */
#ifndef TRAF_STATS_RUN_COUNTERS_H
#define TRAF_STATS_RUN_COUNTERS_H

#include "traf/stats/histogram.h"

/* The count, range and sum of some samples. */
struct series {
    int64_t count, min, max, latest;
    double sum;
};

/* All zero is empty. A probe type with counters of its own puts this first in a larger structure,
 * whose size must be a multiple of 8 octets. */
struct run_counters {
    int64_t sent, received, lost, duplicates, reordered;
    int64_t late, foreign, damaged, dropped, missed;
    /* Why some were missed: this host had no way to send them, the rate limits held them back, or
     * the agent had no buffer or descriptor for them. */
    int64_t unsent, capped, starved;
    int64_t octets_sent, octets_received;
    int64_t acknowledged; /* octets, where the type has MEASURES_ACKS */
    int64_t remarked;
    int64_t loss_bursts;
    uint32_t longest_burst, flows_losing;
    struct series rtt;
    int64_t jitter_sum; /* of the differences between each round trip and the one before */

    int64_t began;       /* 0 until the first packet may go */
    int64_t sends_until; /* when sending will end or has ended, or CLOCK_NEVER */
};

void series_add(struct series *series, int64_t sample);

/* Counts one round trip, and its difference from the one before as jitter. */
void run_counters_add_rtt(struct run_counters *counters, struct histogram *histogram, int64_t rtt);

/* The packets whose failure is the path's: a route that is missing here is as bad as one that is
 * missing a hop further on, but a full socket of our own says nothing of the path. */
static inline int64_t run_counters_path_losses(const struct run_counters *counters)
{
    return counters->lost - counters->dropped + counters->unsent;
}

#endif
