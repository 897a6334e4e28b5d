/* hempctl job history. */
#include <inttypes.h>
#include <string.h>

#include "tools/hempctl/job_names.h"
#include "tools/hempctl/job_status.h"
#include "tools/hempctl/listing.h"
#include "tools/hempctl/traf.h"

#define NO_RUNS "The job has no finished run."

static const char *format_if_any(struct listing_cell *cell)
{
    return traf_number(cell->leaf, NULL) ? hemp_item_text(cell->leaf, NULL) : NULL;
}

static const char *format_loss(struct listing_cell *cell)
{
    int64_t loss;
    return job_loss(cell->row, &loss) ? listing_quantity(cell) : NULL;
}

static bool print_table(struct task *task, uint32_t id)
{
    static const struct listing_column columns[] = {
        {"RUN", "number", TABLE_RIGHT, NULL, NULL},
        {"STARTED", "startTime", 0, listing_time, NULL},
        {"HEALTH", "health", TABLE_OPTIONAL, NULL, NULL},
        {"SENT", "sent", TABLE_RIGHT, NULL, NULL},
        {"UNSENT", "unsent", TABLE_RIGHT | TABLE_OPTIONAL | 4 * TABLE_SPARE, format_if_any, NULL},
        {"LOST", "lost", TABLE_RIGHT | TABLE_OPTIONAL | 2 * TABLE_SPARE, NULL, NULL},
        {"LOSS", "loss received", TABLE_RIGHT | TABLE_OPTIONAL, format_loss, NULL},
        {"MIN ms", "rttMin", TABLE_RIGHT | TABLE_OPTIONAL | 3 * TABLE_SPARE, listing_milliseconds,
         NULL},
        {"MEAN ms", "rttMean", TABLE_RIGHT | TABLE_OPTIONAL, listing_milliseconds, NULL},
        {"P99 ms", "rttP99", TABLE_RIGHT | TABLE_OPTIONAL | TABLE_SPARE, listing_milliseconds,
         NULL},
        {"MAX ms", "rttMax", TABLE_RIGHT | TABLE_OPTIONAL | 6 * TABLE_SPARE, listing_milliseconds,
         NULL},
        {"JITTER ms", "jitter", TABLE_RIGHT | TABLE_OPTIONAL | 5 * TABLE_SPARE,
         listing_milliseconds, NULL},
        {"GOODPUT", "goodput", TABLE_RIGHT | TABLE_OPTIONAL, listing_quantity, NULL},
        {"ERROR", "lastError", TABLE_OPTIONAL | TABLE_NOTE, NULL, NULL},
        {0},
    };
    char match[sizeof "job(4294967295)"];
    snprintf(match, sizeof match, "job(%" PRIu32 ")", id);
    return listing_print(task,
                         &(struct listing){"traf.history", columns, NO_RUNS, .matches = {match}});
}

/* RFC 4180. A spreadsheet would run text that begins like a formula, but not after an apostrophe.
 */
static void print_csv_text(FILE *out, const char *text)
{
    char first = text[strspn(text, " ")];
    fputs(first && strchr("=+-@", first) ? "\"'" : "\"", out);
    for (; *text; text++) {
        if (*text == '"')
            putc('"', out);
        putc(*text, out);
    }
    putc('"', out);
}

/* A column keeps the place that it was released in, so these ranges of tags are only added to. */
static const struct {
    uint32_t first, last;
} csv_order[] = {{1, 3},   {30, 61}, {4, 4},     {76, 76},
                 {62, 64}, {65, 69}, {130, 140}, {1, UINT32_MAX}};

static size_t csv_range_of(const struct tree_node *column)
{
    size_t range = 0;
    while (column->number < csv_order[range].first || column->number > csv_order[range].last)
        range++;
    return range;
}

static void print_csv_cell(FILE *out, const struct hemp_item *leaf)
{
    const char *text = hemp_item_text(leaf, NULL);
    if (text && hemp_item_kind(leaf) != HEMP_NUMBER)
        print_csv_text(out, text);
    else if (text)
        fputs(text, out);
}

static bool print_csv_row(enum hemp_step step, const struct hemp_item *item, void *context)
{
    FILE *out = context;
    struct tree_node **columns = traf_entry("history")->children;
    bool heading = step == HEMP_ENTER && hemp_item_kind(item) == HEMP_TABLE;
    if (!heading && hemp_item_kind(item) != HEMP_ROW)
        return true;
    for (size_t range = 0; range < COUNT_OF(csv_order); range++) {
        for (struct tree_node **column = columns; *column; column++) {
            if (csv_range_of(*column) != range)
                continue;
            fputs(column == columns ? "" : ",", out);
            if (heading)
                fputs((*column)->name, out);
            else
                print_csv_cell(out, hemp_item_find(item, (*column)->name));
        }
    }
    putc('\n', out);
    return !ferror(out);
}

static bool run_history(struct task *task)
{
    bool csv = call_option(task->call, "csv");
    uint32_t id;
    if (csv && task->call->json)
        return task_fail(task, HEMP_INVALID, "give --csv or --json, not both");
    if (csv && !task->alone)
        return task_fail(task, HEMP_INVALID, "--csv works on one agent; give one -H");
    if (!job_given(task, &id) || !traf_read(task, &traf_jobs, id, "id"))
        return false;
    return csv ? task_stream(task, print_csv_row, task->out, JOB_HISTORY_QUERY, id, "")
               : print_table(task, id);
}

static const struct command_option *history_options(void)
{
    static const struct command_option options[] = {
        {"csv", NULL, "Print every column as CSV, in the units of the tree.", 0},
        {0},
    };
    return options;
}

const struct command history_commands[] = {
    {"job history", "ID", 1, 1, run_history, "List a job's past periods, with their health",
     "A period is a finished run, or 5 seconds of a run with no end. A job keeps the\n"
     "last --history of them.\n",
     history_options, 0},
    {0},
};
