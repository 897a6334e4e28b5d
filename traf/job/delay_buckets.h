/* A job's round trips since it was started, as the buckets of a Prometheus histogram. They are
 * counted only where the agent has `counts_delays`. */
#ifndef TRAF_JOB_DELAY_BUCKETS_H
#define TRAF_JOB_DELAY_BUCKETS_H

#include "traf/job/model.h"

#define DELAY_BUCKETS 14

/* In nanoseconds, ascending. */
extern const int64_t delay_bucket_limits[DELAY_BUCKETS];

/* How many did not exceed each limit. */
struct delay_buckets {
    int64_t counts[DELAY_BUCKETS];
};

/* With those of the run in progress. */
struct delay_buckets delay_buckets_of(const struct job *job);

/* Call it when a run has ended, before the job lets go of it. */
void delay_buckets_keep_run(struct job *job);

void delay_buckets_clear(struct job *job);

#endif
