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
        counters->jitter_sum += llabs(rtt - counters->rtt.latest);
    series_add(&counters->rtt, rtt);
    histogram_add(histogram, rtt);
}
