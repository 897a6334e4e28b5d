#include "traf/job/delay_buckets.h"

#include <stdlib.h>

const int64_t delay_bucket_limits[] = {
    100 * MICROSECOND,
    250 * MICROSECOND,
    500 * MICROSECOND,
    MILLISECOND,
    2500 * MICROSECOND,
    5 * MILLISECOND,
    10 * MILLISECOND,
    25 * MILLISECOND,
    50 * MILLISECOND,
    100 * MILLISECOND,
    250 * MILLISECOND,
    500 * MILLISECOND,
    SECOND,
    2500 * MILLISECOND,
};

struct delay_buckets delay_buckets_of(const struct job *job)
{
    struct delay_buckets buckets = job->delays ? *job->delays : (struct delay_buckets){0};
    if (job->runner.run)
        histogram_count_up_to(&job->runner.run->histogram, delay_bucket_limits, DELAY_BUCKETS,
                              buckets.counts);
    return buckets;
}

void delay_buckets_keep_run(struct job *job)
{
    if (!job_traf(job)->counts_delays || !job->runner.run)
        return;
    if (!job->delays)
        job->delays = alloc_zero(1, sizeof *job->delays);
    *job->delays = delay_buckets_of(job);
}

void delay_buckets_clear(struct job *job)
{
    free(job->delays);
    job->delays = NULL;
}
