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
struct tally {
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

/* A sequence lock around a tally. All zero is empty. */
struct tally_board {
    atomic_uint version;
    atomic_uint_least64_t words[sizeof(struct tally) / sizeof(uint64_t)];
};

void series_add(struct series *series, int64_t sample);

/* Counts one round trip, and its difference from the one before as jitter. */
void tally_add_rtt(struct tally *tally, struct histogram *histogram, int64_t rtt);

void tally_publish(struct tally_board *board, const struct tally *tally);

/* Copies the latest tally whole, and returns its version. */
unsigned tally_read(const struct tally_board *board, struct tally *tally);

/* What was added to the counts, round trips and jitter of `tally` since it was `earlier`. */
struct tally tally_since(const struct tally *tally, const struct tally *earlier);

/* Milliseconds of sending, or NOT_MEASURED. */
int64_t tally_elapsed(const struct tally *tally, int64_t now);

/* The figures that a job with these settings measures. Percentiles need a histogram. */
struct figures tally_figures(const struct tally *tally, const struct histogram *histogram,
                             const struct job_settings *settings, int64_t now);

struct figures figures_unmeasured(void);

#endif
