#include "traf/stats/run_results.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"

int64_t run_results_elapsed(const struct run_counters *counters, int64_t now)
{
    if (!counters->began)
        return NOT_MEASURED;
    return ((now < counters->sends_until ? now : counters->sends_until) - counters->began) /
           MILLISECOND;
}

struct run_results run_results_unmeasured(void)
{
    struct run_results results;
    memset(&results, 0xff, sizeof results);
    return results;
}

int64_t series_delay_us(const struct series *series, double delay)
{
    return series->count ? llround(fmax(delay, 0) / MICROSECOND) : NOT_MEASURED;
}

int64_t series_mean_us(const struct series *series)
{
    return series->count ? series_delay_us(series, series->sum / (double)series->count)
                         : NOT_MEASURED;
}

static int64_t percentile_us(const struct series *rtt, const struct histogram *histogram,
                             unsigned percent)
{
    if (!histogram)
        return NOT_MEASURED;
    double middle = (double)histogram_percentile(histogram, percent);
    return series_delay_us(rtt, fmin(fmax(middle, (double)rtt->min), (double)rtt->max));
}

static void add_replies(struct run_results *results, const struct run_counters *counters,
                        const struct histogram *histogram)
{
    int64_t network_lost = run_counters_path_losses(counters);
    int64_t judged = counters->received + network_lost;
    results->received = counters->received;
    results->lost = counters->lost;
    results->late = counters->late;
    results->loss_bursts = counters->loss_bursts;
    results->longest_burst = counters->longest_burst;
    if (judged > 0) /* rounded up, so that 0 means none */
        results->loss = (int64_t)ceil((double)network_lost * PARTS_PER_MILLION / (double)judged);
    results->rtt_min = series_delay_us(&counters->rtt, (double)counters->rtt.min);
    results->rtt_max = series_delay_us(&counters->rtt, (double)counters->rtt.max);
    results->rtt_sum = series_delay_us(&counters->rtt, counters->rtt.sum);
    results->rtt_mean = series_mean_us(&counters->rtt);
    results->rtt_p50 = percentile_us(&counters->rtt, histogram, 50);
    results->rtt_p99 = percentile_us(&counters->rtt, histogram, 99);
    if (counters->rtt.count > 1)
        results->jitter = series_delay_us(&counters->rtt, (double)counters->jitter_sum /
                                                              (double)(counters->rtt.count - 1));
}

struct run_results run_results_of(const struct run_counters *counters,
                                  const struct histogram *histogram, unsigned measures, int64_t now)
{
    struct run_results results = run_results_unmeasured();
    bool replies = measures & MEASURES_REPLIES;
    results.sent = counters->sent;
    results.missed = counters->missed;
    results.unsent = counters->unsent;
    results.elapsed = run_results_elapsed(counters, now);
    if (replies)
        add_replies(&results, counters, histogram);
    if (measures & MEASURES_OCTETS) {
        results.octets_sent = counters->octets_sent;
        results.octets_received = replies ? counters->octets_received : NOT_MEASURED;
    }
    if (replies && (measures & MEASURES_DSCP))
        results.remarked = counters->remarked;
    if (replies && (measures & MEASURES_FLOWS))
        results.flows_losing = counters->flows_losing;
    if (replies && (measures & MEASURES_DATAGRAMS)) {
        results.duplicates = counters->duplicates;
        results.reordered = counters->reordered;
        results.foreign = counters->foreign;
        results.damaged = counters->damaged;
        results.dropped = counters->dropped;
    }
    return results;
}
