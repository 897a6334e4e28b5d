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

void tally_add_rtt(struct tally *tally, struct histogram *histogram, int64_t rtt)
{
    if (tally->rtt.count)
        series_add(&tally->jitter, llabs(rtt - tally->rtt.latest));
    series_add(&tally->rtt, rtt);
    histogram_add(histogram, rtt);
}

void tally_publish(struct tally_board *board, const struct tally *tally)
{
    uint64_t words[COUNT_OF(board->words)];
    memcpy(words, tally, sizeof words);
    unsigned version = atomic_load_explicit(&board->version, memory_order_relaxed);
    atomic_store_explicit(&board->version, version + 1, memory_order_relaxed);
    for (size_t i = 0; i < COUNT_OF(words); i++)
        atomic_store_explicit(&board->words[i], words[i], memory_order_release);
    atomic_store_explicit(&board->version, version + 2, memory_order_release);
}

unsigned tally_read(const struct tally_board *board, struct tally *tally)
{
    for (;; sched_yield()) {
        uint64_t words[COUNT_OF(board->words)];
        unsigned version = board->version;
        for (size_t i = 0; i < COUNT_OF(words); i++)
            words[i] = board->words[i];
        if (version % 2 == 0 && version == board->version) {
            memcpy(tally, words, sizeof words);
            return version;
        }
    }
}

static struct series series_since(const struct series *series, const struct series *earlier)
{
    return (struct series){.count = series->count - earlier->count,
                           .sum = series->sum - earlier->sum};
}

struct tally tally_since(const struct tally *tally, const struct tally *earlier)
{
    return (struct tally){
        .sent = tally->sent - earlier->sent,
        .received = tally->received - earlier->received,
        .lost = tally->lost - earlier->lost,
        .dropped = tally->dropped - earlier->dropped,
        .rtt = series_since(&tally->rtt, &earlier->rtt),
        .jitter = series_since(&tally->jitter, &earlier->jitter),
    };
}

int64_t tally_elapsed(const struct tally *tally, int64_t now)
{
    if (!tally->began)
        return NOT_MEASURED;
    return ((now < tally->sends_until ? now : tally->sends_until) - tally->began) / MILLISECOND;
}

struct figures figures_unmeasured(void)
{
    struct figures figures;
    memset(&figures, 0xff, sizeof figures);
    return figures;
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

static void add_replies(struct figures *figures, const struct tally *tally,
                        const struct histogram *histogram)
{
    int64_t network_lost = tally->lost - tally->dropped;
    int64_t judged = tally->received + network_lost;
    figures->received = tally->received;
    figures->lost = tally->lost;
    figures->late = tally->late;
    if (judged > 0) /* rounded up, so that 0 means none */
        figures->loss = (int64_t)ceil((double)network_lost * PARTS_PER_MILLION / (double)judged);
    figures->rtt_min = delay_us(&tally->rtt, (double)tally->rtt.min);
    figures->rtt_max = delay_us(&tally->rtt, (double)tally->rtt.max);
    figures->rtt_sum = delay_us(&tally->rtt, tally->rtt.sum);
    figures->rtt_mean = mean_us(&tally->rtt);
    figures->rtt_p50 = percentile_us(&tally->rtt, histogram, 50);
    figures->rtt_p99 = percentile_us(&tally->rtt, histogram, 99);
    figures->jitter = mean_us(&tally->jitter);
}

static void add_datagrams(struct figures *figures, const struct tally *tally)
{
    figures->duplicates = tally->duplicates;
    figures->reordered = tally->reordered;
    figures->foreign = tally->foreign;
    figures->damaged = tally->damaged;
    figures->dropped = tally->dropped;
    if (tally->loss_is_split) {
        figures->lost_forward = tally->lost_forward;
        figures->lost_backward = tally->lost_backward;
    }
    figures->jitter_forward = mean_us(&tally->jitter_forward);
    figures->jitter_backward = mean_us(&tally->jitter_backward);
    figures->delay_forward = mean_us(&tally->delay_forward);
    figures->delay_backward = mean_us(&tally->delay_backward);
}

static void add_stream(struct figures *figures, const struct tally *tally)
{
    double span = (double)(tally->delivered_by - tally->began);
    if (tally->began && span > 0)
        figures->goodput = llround((double)tally->delivered * 8 * MILLISECOND / span);
    if (tally->began)
        figures->retransmissions = tally->retransmissions;
}

struct figures tally_figures(const struct tally *tally, const struct histogram *histogram,
                             const struct job_settings *settings, int64_t now)
{
    struct figures figures = figures_unmeasured();
    bool replies = settings_has_replies(settings);
    figures.sent = tally->sent;
    figures.missed = tally->missed;
    figures.elapsed = tally_elapsed(tally, now);
    if (replies)
        add_replies(&figures, tally, histogram);
    if (settings->protocol == JOB_CONNECT) {
        figures.close_mean = mean_us(&tally->close);
        figures.close_max = delay_us(&tally->close, (double)tally->close.max);
        return figures;
    }
    figures.octets_sent = tally->octets_sent;
    if (replies)
        figures.octets_received = tally->octets_received;
    if (settings->protocol == JOB_TCP)
        add_stream(&figures, tally);
    else if (replies)
        add_datagrams(&figures, tally);
    return figures;
}
