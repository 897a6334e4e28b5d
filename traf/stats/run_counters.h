/* What a run has counted so far, in packets, octets and nanoseconds, and how another thread reads
 * that without ever making the run wait. */
#ifndef TRAF_STATS_RUN_COUNTERS_H
#define TRAF_STATS_RUN_COUNTERS_H

#include "traf/job/settings.h"
#include "traf/stats/histogram.h"
#include "traf/stats/run_results.h"

struct series {
    int64_t count, min, max, latest;
    double sum;
};

/* All zero is empty. Every member is 8 octets wide. */
struct run_counters {
    int64_t sent, received, lost, duplicates, reordered;
    int64_t late, foreign, damaged, dropped, missed;
    int64_t octets_sent, octets_received;
    struct series rtt, jitter;

    int64_t began;       /* 0 until the first packet may go */
    int64_t sends_until; /* when sending will end or has ended, or CLOCK_NEVER */

    /* TCP */
    int64_t tcp_state;
    int64_t delivered, delivered_by; /* octets that the far end had acknowledged by an instant */
    int64_t retransmissions;
    struct series close;

    /* STAMP */
    int64_t loss_is_split, lost_forward, lost_backward;
    struct series jitter_forward, jitter_backward;
    struct series delay_forward, delay_backward;
};

/* A sequence lock around a counters. All zero is empty. */
struct counter_board {
    atomic_uint version;
    atomic_uint_least64_t words[sizeof(struct run_counters) / sizeof(uint64_t)];
};

void series_add(struct series *series, int64_t sample);

/* Counts one round trip, and its difference from the one before as jitter. */
void run_counters_add_rtt(struct run_counters *counters, struct histogram *histogram, int64_t rtt);

void counter_board_write(struct counter_board *board, const struct run_counters *counters);

/* Copies the latest counters whole, and returns its version. */
unsigned counter_board_read(const struct counter_board *board, struct run_counters *counters);

/* What was added to the counts, round trips and jitter of `counters` since it was `earlier`. */
struct run_counters run_counters_since(const struct run_counters *counters,
                                       const struct run_counters *earlier);

/* Milliseconds of sending, or NOT_MEASURED. */
int64_t run_counters_elapsed(const struct run_counters *counters, int64_t now);

/* The results that a job with these settings measures. Percentiles need a histogram. */
struct run_results run_results_of(const struct run_counters *counters,
                                  const struct histogram *histogram,
                                  const struct job_settings *settings, int64_t now);

struct run_results run_results_unmeasured(void);

#endif
