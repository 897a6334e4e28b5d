/* The latest period of each STAMP or TWAMP job, in milliseconds. Each figure is 0 before the first.
 * A least value is rounded down and a greatest up, so that a mean always lies between them. */
#include <stdlib.h>
#include <string.h>

#include "agent/snmp/rttmon/operation.h"
#include "agent/snmp/rttmon/sense.h"
#include "agent/snmp/rttmon/tables.h"
#include "traf/job/history.h"
#include "traf/stats/voice.h"

#define CLOCKS_SYNCHRONIZED 1
#define CLOCKS_APART 2

/* Among very many jobs, a walk would take too long to pass over the empty cells of all others. */
struct jitter_row {
    struct tree_link link;
    const struct job *job;
};

static const struct job *job_of(const void *row)
{
    return ((const struct jitter_row *)row)->job;
}

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, job_of(row)->id);
}

static void on_added(struct job_watcher *watcher, struct job *job)
{
    if (operation_kind(job)->type != OPERATION_JITTER)
        return;
    struct jitter_row *row = alloc_zero(1, sizeof *row);
    row->job = job;
    tree_rows_insert(&CONTAINER_OF(watcher, struct rttmon, watcher)->jitter_rows, row);
}

static void remove_row(struct rttmon *rttmon, struct jitter_row *row)
{
    if (row)
        tree_rows_remove(&rttmon->jitter_rows, row);
    free(row);
}

static void on_removed(struct job_watcher *watcher, struct job *job)
{
    struct rttmon *rttmon = CONTAINER_OF(watcher, struct rttmon, watcher);
    remove_row(rttmon, tree_rows_find_number(&rttmon->jitter_rows, job->id));
}

void rttmon_jitter_open(struct rttmon *rttmon)
{
    rttmon->jitter_rows = TREE_ROWS(struct jitter_row, link, key_of);
    rttmon->watcher = (struct job_watcher){on_added, on_removed};
    rttmon->traf->job_watcher = &rttmon->watcher;
    rttmon->traf->keeps_spread = true;
}

void rttmon_jitter_close(struct rttmon *rttmon)
{
    rttmon->traf->job_watcher = NULL;
    while (tree_rows_count(&rttmon->jitter_rows))
        remove_row(rttmon, tree_rows_first(&rttmon->jitter_rows));
}

/* The part of the spread at the column's offset. */
static struct moments moments_of(const void *row, const struct tree_node *leaf)
{
    struct spread spread = latest_spread(job_of(row));
    struct moments moments;
    memcpy(&moments, (const char *)&spread + leaf->offset, sizeof moments);
    return moments;
}

static bool get_count(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_number(value, moments_of(row, leaf).count);
}

static bool get_least(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_number(value, moments_of(row, leaf).min / 1000);
}

static bool get_most(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_number(value, rttmon_thousands_up(moments_of(row, leaf).max));
}

static bool get_sum(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_number(value, rttmon_ms(moments_of(row, leaf).sum));
}

static bool get_squares(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_number(value, rttmon_ms(moments_of(row, leaf).squares / 1000));
}

static bool get_clocks(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_number(value,
                             moments_of(row, leaf).count ? CLOCKS_SYNCHRONIZED : CLOCKS_APART);
}

static int64_t or_zero(int64_t result)
{
    return result == NOT_MEASURED ? 0 : result;
}

/* The result of STAMP's own that the column is named after. */
static bool get_delay(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_number(value, rttmon_ms(or_zero(operation_result(job_of(row), leaf->name))));
}

static bool get_mean_jitter(const void *row, const struct tree_node *leaf UNUSED,
                            struct tree_value *value)
{
    return tree_value_number(value,
                             rttmon_ms((or_zero(operation_result(job_of(row), "jitterForward")) +
                                        or_zero(operation_result(job_of(row), "jitterBackward"))) /
                                       2));
}

/* The packets that did not come back in time or in order. A packet that this host would not send is
 * lost forward. One whose reply the agent's own socket dropped is no loss of the path's. */
struct mishaps {
    int64_t forward, backward, reordered, unknown, late;
};

static struct mishaps mishaps_of(const struct job *job)
{
    if (!job->latest)
        return (struct mishaps){0};
    const struct run_results *results = &period_row_read(job->latest)->results.common;
    int64_t forward = or_zero(operation_result(job, "lostForward"));
    int64_t backward = or_zero(operation_result(job, "lostBackward"));
    int64_t gone = or_zero(results->lost) - or_zero(results->late) - or_zero(results->dropped);
    return (struct mishaps){
        .forward = forward + or_zero(results->unsent),
        .backward = backward,
        .reordered = or_zero(results->reordered),
        .unknown = max_of(gone - forward - backward, 0),
        .late = or_zero(results->late),
    };
}

static bool get_mishap(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    struct mishaps mishaps = mishaps_of(job_of(row));
    return tree_value_number(value, *(const int64_t *)((const char *)&mishaps + leaf->offset));
}

static bool get_sense(const void *row, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    return tree_value_number(value, sense_of(job_of(row)));
}

static bool get_sense_text(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    return tree_value_text(value, sense_text(job_of(row)));
}

static int64_t mos_of(const struct job *job)
{
    return job->latest ? or_zero(period_row_read(job->latest)->results.common.mos) : 0;
}

static bool get_mos(const void *row, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    return tree_value_number(value, mos_of(job_of(row)));
}

/* ICPIF is the impairment by delay, codec and loss, which is found again from the score. */
static bool get_icpif(const void *row, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    double mos = (double)mos_of(job_of(row)) / MOS_SCALE;
    int impairment = 0;
    while (mos >= 1 && voice_mos_of_impairment(impairment + 0.5) > mos)
        impairment++;
    return tree_value_number(value, impairment);
}

#define GAUGE(number, name, getter, ...)                                                           \
    TREE_NODE(number, name, TREE_UNSIGNED, .get = (getter), __VA_ARGS__)
#define MOMENT(number, figure, part)                                                               \
    GAUGE(number, #part "." #figure, get_##figure, .offset = offsetof(struct spread, part))
#define STEPS(first, part)                                                                         \
    MOMENT(first, least, part), MOMENT((first) + 1, most, part), MOMENT((first) + 2, count, part), \
        MOMENT((first) + 3, sum, part), MOMENT((first) + 4, squares, part)
#define DELAYS(first, part)                                                                        \
    MOMENT(first, sum, part), MOMENT((first) + 1, squares, part),                                  \
        MOMENT((first) + 2, least, part), MOMENT((first) + 3, most, part)
#define MISHAP(number, member)                                                                     \
    GAUGE(number, #member, get_mishap, .offset = offsetof(struct mishaps, member))

struct tree_node *rttmon_jitter_columns[] = {
    MOMENT(1, count, rtt),
    DELAYS(2, rtt),
    STEPS(6, forward.rises),
    STEPS(11, forward.falls),
    STEPS(16, backward.rises),
    STEPS(21, backward.falls),
    MISHAP(26, forward),
    MISHAP(27, backward),
    MISHAP(28, reordered),
    MISHAP(29, unknown),
    MISHAP(30, late),
    TREE_NODE(31, "sense", TREE_INTEGER, .get = get_sense),
    TREE_NODE(32, "text", TREE_TEXT, .get = get_sense_text),
    DELAYS(33, forward.delay),
    DELAYS(37, backward.delay),
    MOMENT(41, count, forward.delay),
    TREE_NODE(42, "mos", TREE_UNSIGNED, .get = get_mos),
    TREE_NODE(43, "icpif", TREE_UNSIGNED, .get = get_icpif),
    TREE_NODE(46, "jitter", TREE_UNSIGNED, .get = get_mean_jitter),
    TREE_NODE(47, "jitterForward", TREE_UNSIGNED, .get = get_delay),
    TREE_NODE(48, "jitterBackward", TREE_UNSIGNED, .get = get_delay),
    TREE_NODE(49, "delayForward", TREE_UNSIGNED, .get = get_delay),
    TREE_NODE(50, "delayBackward", TREE_UNSIGNED, .get = get_delay),
    TREE_NODE(51, "clocks", TREE_INTEGER, .get = get_clocks,
              .offset = offsetof(struct spread, forward.delay)),
    NULL,
};
