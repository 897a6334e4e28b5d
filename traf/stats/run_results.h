/* The results that every probe type can have, as managers read them. traf/job/result_columns.c
 * declares their meaning and units. */
#ifndef TRAF_STATS_RUN_RESULTS_H
#define TRAF_STATS_RUN_RESULTS_H

#include <stdbool.h>

#include "traf/stats/run_counters.h"

#define NOT_MEASURED INT64_C(-1)
#define PARTS_PER_MILLION 1000000

/* Which of the results a run has. */
enum measures {
    MEASURES_REPLIES = 1 << 0,   /* loss and round trips */
    MEASURES_OCTETS = 1 << 1,    /* payload */
    MEASURES_DATAGRAMS = 1 << 2, /* replies that are copied, reordered, damaged or dropped */
    MEASURES_ACKS = 1 << 3,      /* even a sink shows that it got the data */
    MEASURES_DSCP = 1 << 4,      /* a reply should come back with the request's */
    MEASURES_FLOWS = 1 << 5,     /* it has several */
};

/* Any member may be NOT_MEASURED. */
struct run_results {
    int64_t sent, received, lost, duplicates, reordered;
    int64_t octets_sent, octets_received;
    int64_t rtt_min, rtt_mean, rtt_p50, rtt_p99, rtt_max, jitter;
    int64_t late, foreign, damaged, dropped, missed, unsent;
    int64_t loss, elapsed, rtt_sum;
    int64_t loss_bursts, longest_burst, remarked, flows_losing, mos;
};

/* `measures` is a sum of enum measures. Percentiles need a histogram, which may be NULL. */
struct run_results run_results_of(const struct run_counters *counters,
                                  const struct histogram *histogram, unsigned measures,
                                  int64_t now);

struct run_results run_results_unmeasured(void);

/* Milliseconds of sending, or NOT_MEASURED. */
int64_t run_results_elapsed(const struct run_counters *counters, int64_t now);

/* One of a series' delays, and their mean, in microseconds. NOT_MEASURED if the series is empty. */
int64_t series_delay_us(const struct series *series, double delay);
int64_t series_mean_us(const struct series *series);

#endif
