/* hempctl report. */
#include "base/clock.h"
#include "tools/hempctl/archive.h"
#include "tools/hempctl/csv.h"
#include "tools/hempctl/traf.h"
#include "tools/hempctl/words.h"

#define DEFAULT_RANGE_MS INT64_C(86400000)

static const char *const report_names[] = {
    "name",           "job",         "host",     "protocol", "startTime", "endTime",
    "availability",   "upTime",      "downTime", "outages",  "periods",   "periodsDown",
    "periodsUnknown", "sent",        "received", "lost",     "unsent",    "loss",
    "worstLoss",      "rttMin",      "rttP50",   "rttMean",  "rttP99",    "rttMax",
    "jitter",         "worstJitter", "mos",      NULL,
};

static const char *format_path(struct listing_cell *cell)
{
    const char *name = hemp_item_text(cell->leaf, NULL);
    return name ? name : hemp_item_text(cell->row, "job");
}

/* Rounded down, so that only a path that was never down has 100%. */
static const char *format_availability(struct listing_cell *cell)
{
    int64_t share;
    if (!hemp_item_number(cell->leaf, NULL, &share))
        return "unknown";
    snprintf(cell->text, sizeof cell->text, "%d.%03d%%", (int)(share / 10000),
             (int)(share / 10 % 1000));
    return cell->text;
}

static const char *format_watched(struct listing_cell *cell)
{
    return words_span(traf_number(cell->row, "upTime") + traf_number(cell->row, "downTime"),
                      cell->text);
}

static bool stream_report(struct task *task, const struct listing *listing, const char *names,
                          hemp_visit_fn *visit, void *context)
{
    char all[COUNT_OF(report_names) * WORDS_SIZE];
    char *end = all;
    for (const char *const *name = report_names; *name; name++)
        end += sprintf(end, "%s ", *name);
    return archive_stream(task, listing->context, *names ? names : all, visit, context);
}

static bool run_report(struct task *task)
{
    static const struct listing_column columns[] = {
        {"JOB", "name job", TABLE_FOLDS, format_path, NULL},
        {"HOST", "host", TABLE_FOLDS | 3 * TABLE_SPARE, NULL, NULL},
        {"AVAILABLE", "availability", TABLE_RIGHT, format_availability, NULL},
        {"WATCHED", "upTime", TABLE_RIGHT, format_watched, NULL},
        {"DOWN", "downTime", TABLE_RIGHT, listing_quantity, NULL},
        {"OUTAGES", "outages", TABLE_RIGHT, NULL, NULL},
        {"LOSS", "loss", TABLE_RIGHT, listing_quantity, NULL},
        {"MEAN ms", "rttMean", TABLE_RIGHT, listing_milliseconds, NULL},
        {"MAX ms", "rttMax", TABLE_RIGHT | 2 * TABLE_SPARE, listing_milliseconds, NULL},
        {"JITTER ms", "jitter", TABLE_RIGHT | TABLE_OPTIONAL | TABLE_SPARE, listing_milliseconds,
         NULL},
        {0},
    };
    struct archive_query query = {.kind = "report"};
    struct listing listing = {.columns = columns,
                              .if_empty = "No path was watched in that time.",
                              .source = stream_report,
                              .context = &query};
    if (!csv_check(task) || !time_range_given(task, &query.range))
        return false;
    /* So that every answer is of the same range. */
    if (!query.range.until)
        query.range.until = clock_wall() / MILLISECOND;
    if (!query.range.since)
        query.range.since = max_of(query.range.until - DEFAULT_RANGE_MS, 1);
    return call_option(task->call, "csv") ? csv_print(task, &listing, report_names)
                                          : listing_print(task, &listing);
}

static const struct command_option *report_options(void)
{
    static const struct command_option options[] = {TIME_RANGE_OPTIONS, CSV_OPTION, {0}};
    return options;
}

const struct command report_commands[] = {
    {"report", "", 0, 0, run_report, "Give each path's availability, loss and delay over a time",
     "The range is a day unless --since is given. AVAILABLE is the share of the time\n"
     "WATCHED in which the path was not down.\n\n" TIME_RANGE_HELP,
     report_options, 0},
    {0},
};
