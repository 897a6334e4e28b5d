#include "agent/archive/row.h"

#include <math.h>

#define RETRY_MS 10000 /* more than an endless job waits after a failure */

#define FIGURE(name, member, merge) {name, offsetof(struct archive_row, member), MERGE_##merge}
#define RESULT(name, member, merge) FIGURE(name, results.common.member, merge)

/* These are part of the format; docs/history.md lists them. */
const struct archive_figure archive_figures[] = {
    RESULT("sent", sent, SUM),
    RESULT("received", received, SUM),
    RESULT("lost", lost, SUM),
    RESULT("loss", loss, LOSS),
    RESULT("rttMin", rtt_min, MIN),
    FIGURE("rttP10", rtt_p10, MEAN),
    FIGURE("rttP25", rtt_p25, MEAN),
    RESULT("rttP50", rtt_p50, MEAN),
    FIGURE("rttP75", rtt_p75, MEAN),
    FIGURE("rttP90", rtt_p90, MEAN),
    RESULT("rttP99", rtt_p99, MAX),
    RESULT("rttMax", rtt_max, MAX),
    RESULT("rttMean", rtt_mean, MEAN),
    RESULT("rttSum", rtt_sum, SUM),
    RESULT("jitter", jitter, MEAN),
    FIGURE("upTime", up_time, SUM),
    FIGURE("downTime", down_time, SUM),
    FIGURE("outages", outages, SUM),
    RESULT("duplicates", duplicates, SUM),
    RESULT("reordered", reordered, SUM),
    RESULT("late", late, SUM),
    RESULT("foreign", foreign, SUM),
    RESULT("damaged", damaged, SUM),
    RESULT("dropped", dropped, SUM),
    RESULT("missed", missed, SUM),
    RESULT("unsent", unsent, SUM),
    RESULT("remarked", remarked, SUM),
    RESULT("octetsSent", octets_sent, SUM),
    RESULT("octetsReceived", octets_received, SUM),
    RESULT("elapsed", elapsed, SUM),
    RESULT("lossBursts", loss_bursts, SUM),
    RESULT("longestBurst", longest_burst, MAX),
    RESULT("flowsLosing", flows_losing, MAX),
    RESULT("mos", mos, MIN),

    [ARCHIVE_PERIOD_FIGURES] = FIGURE("periods", periods, SUM),
    FIGURE("periodsDown", periods_down, SUM),
    FIGURE("periodsUnknown", periods_unknown, SUM),
    FIGURE("periodsFailed", periods_failed, SUM),
    FIGURE("worstLoss", worst_loss, MAX),
    FIGURE("worstJitter", worst_jitter, MAX),
};

struct period_end_mark archive_mark_of(const struct period_record *record)
{
    return (struct period_end_mark){record->ended_wall / MILLISECOND, record->health};
}

static void count_time(struct archive_row *row, enum health health, int64_t span)
{
    if (health == HEALTH_DOWN)
        row->down_time += span;
    else if (health == HEALTH_UP || health == HEALTH_DEGRADED)
        row->up_time += span;
}

static int64_t percentile(const struct run_results *results, const struct histogram *histogram,
                          unsigned percent)
{
    if (!histogram || results->rtt_min == NOT_MEASURED)
        return NOT_MEASURED;
    return clamp((histogram_percentile(histogram, percent) + MICROSECOND / 2) / MICROSECOND,
                 results->rtt_min, results->rtt_max);
}

struct archive_row archive_row_of(const struct job *job, uint32_t number,
                                  const struct period_record *record,
                                  const struct histogram *histogram, struct period_end_mark before,
                                  bool in_outage)
{
    const struct run_results *results = &record->results.common;
    struct archive_row row = {
        .start = record->began_wall / MILLISECOND,
        .end = record->ended_wall / MILLISECOND,
        .job = job->id,
        .number = number,
        .health = record->health,
        .results = record->results,
        .rtt_p10 = percentile(results, histogram, 10),
        .rtt_p25 = percentile(results, histogram, 25),
        .rtt_p75 = percentile(results, histogram, 75),
        .rtt_p90 = percentile(results, histogram, 90),
        .outages = record->health == HEALTH_DOWN && !in_outage,
    };
    /* A judgement holds until the next period, unless that is later than any schedule has it. */
    int64_t gap = row.start - before.end;
    if (gap > 0 && gap <= 2 * (int64_t)job->settings.interval_ms + RETRY_MS)
        count_time(&row, before.health, gap);
    count_time(&row, record->health, row.end - row.start);
    archive_row_complete(&row);
    return row;
}

static int64_t path_losses(const struct run_results *results)
{
    return max_of(results->lost, 0) - max_of(results->dropped, 0) + max_of(results->unsent, 0);
}

void archive_row_complete(struct archive_row *row)
{
    const struct run_results *results = &row->results.common;
    row->periods = 1;
    row->periods_down = row->health == HEALTH_DOWN;
    row->periods_unknown = row->health == HEALTH_UNKNOWN;
    row->periods_failed = row->periods_down && path_losses(results) == 0;
    row->worst_loss = results->loss;
    row->worst_jitter = results->jitter;
}

int64_t archive_row_availability(const struct archive_row *row)
{
    int64_t judged = row->periods - row->periods_unknown;
    int64_t watched = row->up_time + row->down_time;
    if (judged == 0)
        return NOT_MEASURED;
    double share = watched ? (double)row->up_time / (double)watched
                           : (double)(judged - row->periods_down) / (double)judged;
    /* A path that was down for no time that counts was still not always up. */
    return min_of((int64_t)(share * PARTS_PER_MILLION),
                  PARTS_PER_MILLION - (row->periods_down > 0));
}

/* Up or down only if every period that says anything was. */
static int64_t merged_health(int64_t a, int64_t b)
{
    return a == b || b == HEALTH_UNKNOWN ? a : a == HEALTH_UNKNOWN ? b : HEALTH_DEGRADED;
}

static int64_t merged(enum merge merge, int64_t sum, int64_t value)
{
    if (sum == NOT_MEASURED)
        return value;
    return merge == MERGE_SUM   ? sum + min_of(value, INT64_MAX - sum)
           : merge == MERGE_MIN ? min_of(sum, value)
                                : max_of(sum, value);
}

void rollup_add(struct rollup *rollup, const struct archive_row *row)
{
    struct archive_row *sum = &rollup->row;
    double weight = (double)max_of(row->results.common.received, 1);
    if (sum->periods == 0) {
        *sum = (struct archive_row){row->start, row->end, .health = HEALTH_UNKNOWN};
        for (size_t i = 0; i < ARCHIVE_FIGURES; i++)
            *archive_figure_of(sum, i) = NOT_MEASURED;
    }
    sum->start = min_of(sum->start, row->start);
    sum->end = max_of(sum->end, row->end);
    sum->health = merged_health(sum->health, row->health);
    for (size_t i = 0; i < ARCHIVE_FIGURES; i++) {
        int64_t value = *archive_figure_of(row, i);
        if (value < 0)
            continue;
        int64_t *figure = archive_figure_of(sum, i);
        *figure = merged(archive_figures[i].merge, *figure, value);
        rollup->sums[i] += weight * (double)value;
        rollup->weights[i] += weight;
    }
}

/* A period that failed before it had a packet counts as lost whole. */
static int64_t loss_of(const struct archive_row *sum)
{
    const struct run_results *results = &sum->results.common;
    double lost = (double)path_losses(results);
    double judged = lost + (double)max_of(results->received, 0);
    double failed =
        (double)sum->periods_failed / fmax((double)(sum->periods - sum->periods_unknown), 1);
    return (int64_t)ceil(failed * PARTS_PER_MILLION +
                         (1 - failed) * (lost * PARTS_PER_MILLION / fmax(judged, 1)));
}

struct archive_row rollup_take(struct rollup *rollup)
{
    struct archive_row sum = rollup->row;
    for (size_t i = 0; i < ARCHIVE_FIGURES; i++) {
        if (rollup->weights[i] > 0 && archive_figures[i].merge == MERGE_MEAN)
            *archive_figure_of(&sum, i) = llround(rollup->sums[i] / rollup->weights[i]);
        else if (rollup->weights[i] > 0 && archive_figures[i].merge == MERGE_LOSS)
            *archive_figure_of(&sum, i) = min_of(loss_of(&sum), PARTS_PER_MILLION);
    }
    *rollup = (struct rollup){0};
    return sum;
}
