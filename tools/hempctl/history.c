/* hempctl job history and job plot. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tools/hempctl/listing.h"
#include "tools/hempctl/plot.h"
#include "tools/hempctl/traf.h"
#include "tools/hempctl/words.h"

#define RUNS_QUERY "traf BEGIN history BEGIN run{job(%" PRIu32 ")} run{%s} GET-MATCH END END"
#define NO_RUNS "The job has no finished run."

/* Seconds since 1970, from a time such as 2026-01-02T03:04:05.678Z. */
static bool read_start(const struct hemp_item *run, double *seconds)
{
    const char *text = hemp_item_text(run, "startTime");
    struct tm parts = {0};
    const char *fraction = text ? strptime(text, "%Y-%m-%dT%H:%M:%S", &parts) : NULL;
    if (fraction)
        *seconds = (double)timegm(&parts) + (*fraction == '.' ? strtod(fraction, NULL) : 0);
    return fraction;
}

static const char *format_start(struct listing_cell *cell)
{
    double seconds;
    return read_start(cell->row, &seconds) ? words_time((int64_t)seconds, "%F %T", cell->text)
                                           : NULL;
}

static bool print_table(struct task *task, uint32_t id)
{
    static const struct listing_column columns[] = {
        {"RUN", "number", TABLE_RIGHT, NULL, NULL},
        {"STARTED", "startTime", 0, format_start, NULL},
        {"SENT", "sent", TABLE_RIGHT, NULL, NULL},
        {"LOST", "lost", TABLE_RIGHT | TABLE_OPTIONAL, NULL, NULL},
        {"LOSS", "loss", TABLE_RIGHT | TABLE_OPTIONAL, listing_quantity, NULL},
        {"MIN ms", "rttMin", TABLE_RIGHT | TABLE_OPTIONAL, listing_milliseconds, NULL},
        {"MEAN ms", "rttMean", TABLE_RIGHT | TABLE_OPTIONAL, listing_milliseconds, NULL},
        {"P99 ms", "rttP99", TABLE_RIGHT | TABLE_OPTIONAL, listing_milliseconds, NULL},
        {"MAX ms", "rttMax", TABLE_RIGHT | TABLE_OPTIONAL, listing_milliseconds, NULL},
        {"JITTER ms", "jitter", TABLE_RIGHT | TABLE_OPTIONAL, listing_milliseconds, NULL},
        {"GOODPUT", "goodput", TABLE_RIGHT | TABLE_OPTIONAL, listing_quantity, NULL},
        {"ERROR", "lastError", TABLE_OPTIONAL, NULL, NULL},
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

static bool print_csv_row(enum hemp_step step, const struct hemp_item *item, void *context)
{
    FILE *out = context;
    bool heading = step == HEMP_ENTER && hemp_item_kind(item) == HEMP_TABLE;
    if (!heading && hemp_item_kind(item) != HEMP_ROW)
        return true;
    for (struct tree_node **column = traf_entry("history")->children; *column; column++) {
        const struct hemp_item *leaf = hemp_item_find(item, (*column)->name);
        const char *text = heading ? (*column)->name : hemp_item_text(leaf, NULL);
        if (text && !heading && hemp_item_kind(leaf) != HEMP_NUMBER)
            print_csv_text(out, text);
        else if (text)
            fputs(text, out);
        putc(column[1] ? ',' : '\n', out);
    }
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
    if (!task_id(task, "job", &id) || !traf_read(task, &traf_jobs, id, "id"))
        return false;
    return csv ? task_stream(task, print_csv_row, task->out, RUNS_QUERY, id, "")
               : print_table(task, id);
}

static double figure(const struct hemp_item *row, const char *name, double unit)
{
    int64_t number;
    return hemp_item_number(row, name, &number) && number >= 0 ? (double)number / unit : PLOT_NONE;
}

static bool add_run(enum hemp_step step UNUSED, const struct hemp_item *item, void *context)
{
    struct plot *plot = context;
    double start;
    if (hemp_item_kind(item) != HEMP_ROW || !read_start(item, &start))
        return true;
    plot->runs = alloc_append(plot->runs, plot->run_count, sizeof *plot->runs);
    plot->runs[plot->run_count++] = (struct plot_run){
        .start = start,
        .figures = {[PLOT_MIN] = figure(item, "rttMin", 1e3),
                    [PLOT_MEAN] = figure(item, "rttMean", 1e3),
                    [PLOT_P99] = figure(item, "rttP99", 1e3),
                    [PLOT_MAX] = figure(item, "rttMax", 1e3),
                    [PLOT_LOSS] = figure(item, "loss", 1e4)},
    };
    return plot->run_count < PLOT_RUNS_MAX;
}

static bool read_plot(struct task *task, uint32_t id, struct plot *plot)
{
    const struct hemp_item *job =
        traf_read(task, &traf_jobs, id, "protocol host comment lossThreshold delayThreshold");
    if (!job)
        return false;
    const char *protocol = hemp_item_text(job, "protocol");
    const char *host = hemp_item_text(job, "host");
    const char *comment = hemp_item_text(job, "comment");
    snprintf(plot->title, sizeof plot->title, "Job %" PRIu32 ": %s to %s", id,
             protocol ? protocol : "", host ? host : "");
    snprintf(plot->comment, sizeof plot->comment, "%s", comment ? comment : "");
    plot->delay_threshold = figure(job, "delayThreshold", 1e3);
    plot->loss_threshold = figure(job, "lossThreshold", 1e4);
    return task_stream(task, add_run, plot, RUNS_QUERY, id,
                       "startTime rttMin rttMean rttP99 rttMax loss") &&
           (plot->run_count ||
            task_fail(task, HEMP_REFUSED, "job %" PRIu32 " has no finished run to draw", id));
}

static bool save_plot(struct task *task, const struct plot *plot, const char *path)
{
    FILE *file = fopen(path, "we");
    if (file)
        plot_write(file, plot);
    if (!file || (ferror(file) | fclose(file)))
        return task_fail(task, HEMP_INVALID, "cannot write %s: %s", path, strerror(errno));
    if (task->call->json) {
        emit_object(&task->json, NULL);
        emit_text(&task->json, "file", path);
        emit_number(&task->json, "runs", (int64_t)plot->run_count);
    }
    return true;
}

static bool run_plot(struct task *task)
{
    const char *path = call_option(task->call, "output");
    struct plot plot = {0};
    uint32_t id;
    if (!path && (task->call->json || isatty(STDOUT_FILENO)))
        return task_fail(task, HEMP_INVALID, "name a file for the picture, as in -o job.svg");
    bool done = task_id(task, "job", &id) && read_plot(task, id, &plot);
    if (done && path)
        done = save_plot(task, &plot, path);
    else if (done)
        plot_write(task->out, &plot);
    free(plot.runs);
    return done;
}

static const struct command_option *history_options(void)
{
    static const struct command_option options[] = {
        {"csv", NULL, "Print every column as CSV, in the units of the tree.", 0},
        {0},
    };
    return options;
}

static const struct command_option *plot_options(void)
{
    static const struct command_option options[] = {
        {"output", "FILE.svg", "Where the picture goes; default standard output.", 'o'},
        {0},
    };
    return options;
}

const struct command history_commands[] = {
    {"job history", "ID", 1, 1, run_history, "List a job's finished runs",
     "A job with --interval makes a run in each interval, and keeps the last --history.\n",
     history_options, 0},
    {"job plot", "ID", 1, 1, run_plot, "Draw delay and loss over a job's history, as SVG", NULL,
     plot_options, COMMAND_ONE_AGENT},
    {0},
};
