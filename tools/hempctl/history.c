/* hempctl job history. */
#include <stdlib.h>

#include "base/clock.h"
#include "base/quantity.h"
#include "tools/hempctl/archive.h"
#include "tools/hempctl/csv.h"
#include "tools/hempctl/job_status.h"
#include "tools/hempctl/traf.h"

/* What only a sum of periods has. */
static const char *format_of_sum(struct listing_cell *cell)
{
    return traf_number(cell->row, "number") ? NULL : listing_quantity(cell);
}

static const char *format_periods(struct listing_cell *cell)
{
    return traf_number(cell->row, "number") ? NULL : hemp_item_text(cell->leaf, NULL);
}

static const char *format_loss(struct listing_cell *cell)
{
    int64_t loss;
    return job_loss(cell->row, &loss) ? listing_quantity(cell) : NULL;
}

static const struct listing_column period_columns[] = {
    {"RUN", "number", TABLE_RIGHT, NULL, NULL},
    {"STARTED", "startTime", 0, listing_time, NULL},
    {"HEALTH", "health", TABLE_OPTIONAL, NULL, NULL},
    {"SENT", "sent", TABLE_RIGHT, NULL, NULL},
    {"UNSENT", "unsent", TABLE_RIGHT | TABLE_OPTIONAL | 4 * TABLE_SPARE, listing_nonzero, NULL},
    {"LOST", "lost", TABLE_RIGHT | TABLE_OPTIONAL | 2 * TABLE_SPARE, NULL, NULL},
    {"LOSS", "loss received", TABLE_RIGHT | TABLE_OPTIONAL, format_loss, NULL},
    {"MIN ms", "rttMin", TABLE_RIGHT | TABLE_OPTIONAL | 3 * TABLE_SPARE, listing_milliseconds,
     NULL},
    {"MEAN ms", "rttMean", TABLE_RIGHT | TABLE_OPTIONAL, listing_milliseconds, NULL},
    {"P99 ms", "rttP99", TABLE_RIGHT | TABLE_OPTIONAL | TABLE_SPARE, listing_milliseconds, NULL},
    {"MAX ms", "rttMax", TABLE_RIGHT | TABLE_OPTIONAL | 6 * TABLE_SPARE, listing_milliseconds,
     NULL},
    {"JITTER ms", "jitter", TABLE_RIGHT | TABLE_OPTIONAL | 5 * TABLE_SPARE, listing_milliseconds,
     NULL},
    {"GOODPUT", "goodput", TABLE_RIGHT | TABLE_OPTIONAL, listing_quantity, NULL},
    {"PERIODS", "periods", TABLE_RIGHT | TABLE_OPTIONAL | TABLE_SPARE, format_periods, NULL},
    {"DOWN", "downTime", TABLE_RIGHT | TABLE_OPTIONAL, format_of_sum, NULL},
    {"ERROR", "lastError", TABLE_OPTIONAL | TABLE_NOTE, NULL, NULL},
    {0},
};

static const struct listing_column outage_columns[] = {
    {"FROM", "startTime", 0, listing_time, NULL},
    {"TO", "endTime", 0, listing_time, NULL},
    {"LASTED", "downTime", TABLE_RIGHT, listing_quantity, NULL},
    {"CAUSE", "lastError", TABLE_OPTIONAL | TABLE_NOTE, NULL, NULL},
    {0},
};

/* A column keeps the place that it was released in, so these ranges of tags are only added to. */
static const struct {
    uint32_t first, last;
} csv_order[] = {{1, 3},   {30, 61},   {4, 4},     {76, 76},       {62, 64},
                 {65, 69}, {130, 140}, {141, 146}, {1, UINT32_MAX}};

#define RANGES_BEFORE_SUMS 8 /* the columns of a sum come after so many of those */

static size_t csv_range_of(const struct tree_node *column)
{
    size_t range = 0;
    while (column->number < csv_order[range].first || column->number > csv_order[range].last)
        range++;
    return range;
}

/* The caller frees the list. */
static const char **csv_names(bool ranged)
{
    static const char *const of_sums[] = {
        "periods",  "periodsDown",  "periodsUnknown", "outages",     "upTime",
        "downTime", "availability", "worstLoss",      "worstJitter", "rttP10",
        "rttP25",   "rttP75",       "rttP90"};
    struct tree_node **columns = traf_entry("history")->children;
    size_t count = 0;
    while (columns[count])
        count++;
    const char **names = alloc_zero(count + COUNT_OF(of_sums) + 1, sizeof *names);
    const char **end = names;
    for (size_t range = 0; range < COUNT_OF(csv_order); range++) {
        for (size_t i = 0; ranged && range == RANGES_BEFORE_SUMS && i < COUNT_OF(of_sums); i++)
            *end++ = of_sums[i];
        for (size_t i = 0; i < count; i++)
            if (csv_range_of(columns[i]) == range)
                *end++ = columns[i]->name;
    }
    return names;
}

static bool stream_periods(struct task *task, const struct listing *listing, const char *names,
                           hemp_visit_fn *visit, void *context)
{
    return archive_stream_periods(task, listing->context, names, visit, context);
}

static bool read_query(struct task *task, struct archive_query *query)
{
    const char *step = call_option(task->call, "step");
    struct error error;
    if (step &&
        !quantity_duration(step, SECOND, MILLISECOND, 1000, UINT32_MAX, &query->step, &error))
        return task_fail(task, HEMP_INVALID, "--step: %s", error.text);
    return csv_check(task) && time_range_given(task, &query->range) &&
           archive_job_given(task, query);
}

static bool run_history(struct task *task)
{
    static const char *const outage_names[] = {"job",      "startTime", "endTime",
                                               "downTime", "lastError", NULL};
    bool outages = call_option(task->call, "outages");
    struct archive_query query = {.kind = outages ? "outages" : "periods"};
    if (!read_query(task, &query))
        return false;
    bool ranged = archive_query_is_ranged(&query);
    struct listing listing = {
        .columns = outages ? outage_columns : period_columns,
        .if_empty = outages  ? "No outage is recorded."
                    : ranged ? "The job has no period in that time."
                             : "The job has no finished run.",
        .context = &query,
        .source = stream_periods,
    };
    if (!call_option(task->call, "csv"))
        return listing_print(task, &listing);
    const char **names = csv_names(ranged);
    bool done = csv_print(task, &listing, outages ? outage_names : names);
    free(names);
    return done;
}

static const struct command_option *history_options(void)
{
    static const struct command_option options[] = {
        TIME_RANGE_OPTIONS,
        {"step", "TIME", "Sum the periods over spans of this length, such as 1h.", 0},
        {"outages", NULL, "List the outages in place of the periods.", 0},
        CSV_OPTION,
        {0},
    };
    return options;
}

const struct command history_commands[] = {
    {"job history", "ID", 1, 1, run_history, "List a job's past periods, with their health",
     "A period is a finished run, or 5 seconds of a run with no end. Without a range\n"
     "the last --history of them are listed. Old periods are kept as hourly "
     "sums.\n\n" TIME_RANGE_HELP,
     history_options, 0},
    {0},
};
