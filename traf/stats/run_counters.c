#include "traf/stats/run_counters.h"

#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"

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

void counter_board_write(struct counter_board *board, const struct run_counters *counters)
{
    uint64_t words[COUNT_OF(board->words)];
    memcpy(words, counters, sizeof words);
    unsigned version = atomic_load_explicit(&board->version, memory_order_relaxed);
    atomic_store_explicit(&board->version, version + 1, memory_order_relaxed);
    for (size_t i = 0; i < COUNT_OF(words); i++)
        atomic_store_explicit(&board->words[i], words[i], memory_order_release);
    atomic_store_explicit(&board->version, version + 2, memory_order_release);
}

unsigned counter_board_read(const struct counter_board *board, struct run_counters *counters)
{
    for (;; sched_yield()) {
        uint64_t words[COUNT_OF(board->words)];
        unsigned version = board->version;
        for (size_t i = 0; i < COUNT_OF(words); i++)
            words[i] = board->words[i];
        if (version % 2 == 0 && version == board->version) {
            memcpy(counters, words, sizeof words);
            return version;
        }
    }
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

int64_t run_counters_elapsed(const struct run_counters *counters, int64_t now)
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

/* A delay that belongs to a series, in microseconds. */
static int64_t delay_us(const struct series *series, double delay)
{
    return series->count ? llround(fmax(delay, 0) / MICROSECOND) : NOT_MEASURED;
}

static int64_t mean_us(const struct series *series)
{
    return series->count ? delay_us(series, series->sum / (double)series->count) : NOT_MEASURED;
}

static int64_t percentile_us(const struct series *rtt, const struct histogram *histogram,
                             unsigned percent)
{
    if (!histogram)
        return NOT_MEASURED;
    double middle = (double)histogram_percentile(histogram, percent);
    return delay_us(rtt, fmin(fmax(middle, (double)rtt->min), (double)rtt->max));
}

static void add_replies(struct run_results *results, const struct run_counters *counters,
                        const struct histogram *histogram)
{
    int64_t network_lost = counters->lost - counters->dropped;
    int64_t judged = counters->received + network_lost;
    results->received = counters->received;
    results->lost = counters->lost;
    results->late = counters->late;
    if (judged > 0) /* rounded up, so that 0 means none */
        results->loss = (int64_t)ceil((double)network_lost * PARTS_PER_MILLION / (double)judged);
    results->rtt_min = delay_us(&counters->rtt, (double)counters->rtt.min);
    results->rtt_max = delay_us(&counters->rtt, (double)counters->rtt.max);
    results->rtt_sum = delay_us(&counters->rtt, counters->rtt.sum);
    results->rtt_mean = mean_us(&counters->rtt);
    results->rtt_p50 = percentile_us(&counters->rtt, histogram, 50);
    results->rtt_p99 = percentile_us(&counters->rtt, histogram, 99);
    results->jitter = mean_us(&counters->jitter);
}

static void add_datagrams(struct run_results *results, const struct run_counters *counters)
{
    results->duplicates = counters->duplicates;
    results->reordered = counters->reordered;
    results->foreign = counters->foreign;
    results->damaged = counters->damaged;
    results->dropped = counters->dropped;
    if (counters->loss_is_split) {
        results->lost_forward = counters->lost_forward;
        results->lost_backward = counters->lost_backward;
    }
    results->jitter_forward = mean_us(&counters->jitter_forward);
    results->jitter_backward = mean_us(&counters->jitter_backward);
    results->delay_forward = mean_us(&counters->delay_forward);
    results->delay_backward = mean_us(&counters->delay_backward);
}

static void add_stream(struct run_results *results, const struct run_counters *counters)
{
    double span = (double)(counters->delivered_by - counters->began);
    if (counters->began && span > 0)
        results->goodput = llround((double)counters->delivered * 8 * MILLISECOND / span);
    if (counters->began)
        results->retransmissions = counters->retransmissions;
}

struct run_results run_results_of(const struct run_counters *counters,
                                  const struct histogram *histogram,
                                  const struct job_settings *settings, int64_t now)
{
    struct run_results results = run_results_unmeasured();
    bool replies = settings_has_replies(settings);
    results.sent = counters->sent;
    results.missed = counters->missed;
    results.elapsed = run_counters_elapsed(counters, now);
    if (replies)
        add_replies(&results, counters, histogram);
    if (settings->protocol == JOB_CONNECT) {
        results.close_mean = mean_us(&counters->close);
        results.close_max = delay_us(&counters->close, (double)counters->close.max);
        return results;
    }
    results.octets_sent = counters->octets_sent;
    if (replies)
        results.octets_received = counters->octets_received;
    if (settings->protocol == JOB_TCP)
        add_stream(&results, counters);
    else if (replies)
        add_datagrams(&results, counters);
    return results;
}
