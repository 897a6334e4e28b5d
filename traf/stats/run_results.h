/* The results of one run as managers read them. The job table declares their meaning and units. */
#ifndef TRAF_STATS_RUN_RESULTS_H
#define TRAF_STATS_RUN_RESULTS_H

#include <stdint.h>

#define NOT_MEASURED INT64_C(-1)
#define PARTS_PER_MILLION 1000000

/* Any member may be NOT_MEASURED. */
struct run_results {
    int64_t sent, received, lost, duplicates, reordered;
    int64_t octets_sent, octets_received;
    int64_t rtt_min, rtt_mean, rtt_p50, rtt_p99, rtt_max, jitter;
    int64_t late, foreign, damaged, dropped, missed;
    int64_t loss, elapsed, rtt_sum;
    int64_t goodput, retransmissions;
    int64_t close_mean, close_max;
    int64_t lost_forward, lost_backward;
    int64_t jitter_forward, jitter_backward;
    int64_t delay_forward, delay_backward;
};

#endif
