#include "traf/stats/run_counters.h"

#include <stdlib.h>

void series_add(struct series *series, int64_t sample)
{
    if (series->count == 0 || sample < series->min)
        series->min = sample;
    if (series->count == 0 || sample > series->max)
        series->max = sample;
    series->count++;
    series->sum += (double)sample;
    series->latest = sample;
}

void run_counters_add_rtt(struct run_counters *counters, struct histogram *histogram, int64_t rtt)
{
    if (counters->rtt.count)
        series_add(&counters->jitter, llabs(rtt - counters->rtt.latest));
    series_add(&counters->rtt, rtt);
    histogram_add(histogram, rtt);
}

static struct series series_since(const struct series *series, const struct series *earlier)
{
    return (struct series){.count = series->count - earlier->count,
                           .sum = series->sum - earlier->sum};
}

struct run_counters run_counters_since(const struct run_counters *counters,
                                       const struct run_counters *earlier)
{
    return (struct run_counters){
        .sent = counters->sent - earlier->sent,
        .received = counters->received - earlier->received,
        .lost = counters->lost - earlier->lost,
        .dropped = counters->dropped - earlier->dropped,
        .rtt = series_since(&counters->rtt, &earlier->rtt),
        .jitter = series_since(&counters->jitter, &earlier->jitter),
    };
}
