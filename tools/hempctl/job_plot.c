/* hempctl job plot: reads a job's history for the picture. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/hempctl/archive.h"
#include "tools/hempctl/job_status.h"
#include "tools/hempctl/plot.h"
#include "tools/hempctl/traf.h"

#define JOB_COLUMNS                                                                                \
    "name protocol mode host comment lossThreshold delayThreshold received " JOB_KIND_COLUMNS
#define PERIOD_COLUMNS                                                                             \
    "number startTime endTime elapsed health received lost late lastError rttMin rttMean rttP99 "  \
    "rttMax "                                                                                      \
    "loss"
#define ENDLESS_PERIOD 5.0 /* seconds */

static double figure(const struct hemp_item *row, const char *name, double unit)
{
    int64_t number;
    return hemp_item_number(row, name, &number) && number >= 0 ? (double)number / unit : PLOT_NONE;
}

static enum plot_verdict verdict_of(const struct hemp_item *period)
{
    if (hemp_item_text(period, "health"))
        return traf_reads(period, "health", "down")      ? PLOT_DOWN
               : traf_reads(period, "health", "unknown") ? PLOT_UNKNOWN
                                                         : PLOT_PASSED;
    /* An older agent does not judge its runs. */
    if (traf_number(period, "received") || traf_number(period, "late"))
        return PLOT_PASSED;
    return traf_number(period, "lost") || hemp_item_text(period, "lastError") ? PLOT_DOWN
                                                                              : PLOT_UNKNOWN;
}

static bool add_run(enum hemp_step step UNUSED, const struct hemp_item *item, void *context)
{
    struct plot *plot = context;
    struct plot_run run;
    if (!traf_time(item, "startTime", &run.start))
        return true;
    if (!traf_time(item, "endTime", &run.end))
        run.end = run.start + (double)traf_number(item, "elapsed") / 1e3;
    run.verdict = verdict_of(item);
    if (!traf_number(item, "number"))
        plot->hours++;
    const struct hemp_item *figures = run.verdict == PLOT_PASSED ? item : NULL;
    run.figures[PLOT_MIN] = figure(figures, "rttMin", 1e3);
    run.figures[PLOT_MEAN] = figure(figures, "rttMean", 1e3);
    run.figures[PLOT_P99] = figure(figures, "rttP99", 1e3);
    run.figures[PLOT_MAX] = figure(figures, "rttMax", 1e3);
    run.figures[PLOT_LOSS] = figure(figures, "loss", 1e4);
    plot->runs = alloc_append(plot->runs, plot->run_count, sizeof *plot->runs);
    plot->runs[plot->run_count++] = run;
    return plot->run_count < PLOT_RUNS_MAX;
}

static bool add_outage(enum hemp_step step UNUSED, const struct hemp_item *item, void *context)
{
    struct plot *plot = context;
    plot->outages = alloc_append(plot->outages, plot->outage_count, sizeof *plot->outages);
    struct plot_outage *outage = &plot->outages[plot->outage_count++];
    traf_time(item, "startTime", &outage->start);
    traf_time(item, "endTime", &outage->end);
    outage->start = fmax(outage->start, plot->runs[0].start);
    outage->end = fmin(outage->end, plot->runs[plot->hours - 1].end);
    return plot->outage_count < PLOT_RUNS_MAX;
}

/* The hours come first, and do not say when in them the path was down. */
static bool read_outages(struct task *task, const struct archive_query *periods, struct plot *plot)
{
    struct archive_query query = {"outages", periods->job, .name = periods->name,
                                  .range = {llround(plot->runs[0].start * 1e3),
                                            llround(plot->runs[plot->hours - 1].end * 1e3)}};
    return archive_stream(task, &query, "startTime endTime", add_outage, plot);
}

/* A verdict holds until the next period, unless that came so late that the job had stopped. */
static void join_periods(struct plot *plot, double interval)
{
    for (struct plot_run *run = plot->runs; run + 1 < plot->runs + plot->run_count; run++)
        if (run[1].start <= fmax(run->end, run->start + interval) + interval)
            run->end = run[1].start;
}

static void write_title(struct plot *plot, uint32_t id, const struct hemp_item *job)
{
    const char *name = hemp_item_text(job, "name");
    const char *protocol = hemp_item_text(job, "protocol");
    const char *host = hemp_item_text(job, "host");
    const char *comment = hemp_item_text(job, "comment");
    snprintf(plot->title, sizeof plot->title, "Job %" PRIu32 "%s%s%s: %s%s to %s", id,
             name ? " (" : "", name ? name : "", name ? ")" : "", protocol ? protocol : "",
             plot->sink ? " sink" : "", host ? host : "");
    snprintf(plot->comment, sizeof plot->comment, "%s", comment ? comment : "");
}

static int compare_seconds(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* For a job whose settings are gone: the median time from one period's start to the next one's. */
static double interval_seen(const struct plot *plot)
{
    size_t count = plot->run_count - 1;
    double *gaps = alloc_zero(count + 1, sizeof *gaps);
    for (size_t i = 0; i < count; i++)
        gaps[i] = plot->runs[i + 1].start - plot->runs[i].start;
    qsort(gaps, count, sizeof *gaps, compare_seconds);
    double median = gaps[count / 2];
    free(gaps);
    return median;
}

/* `interval` gets the seconds from one period to the next. */
static bool read_job(struct task *task, uint32_t id, struct plot *plot, double *interval)
{
    const struct hemp_item *job = traf_read(task, &traf_jobs, id, JOB_COLUMNS);
    if (!job)
        return false;
    plot->sink = traf_reads(job, "mode", "sink") && !hemp_item_text(job, "received");
    plot->endless = job_is_endless(job);
    plot->delay_threshold = figure(job, "delayThreshold", 1e3);
    plot->loss_threshold = figure(job, "lossThreshold", 1e4);
    write_title(plot, id, job);
    *interval = plot->endless ? ENDLESS_PERIOD : (double)traf_number(job, "interval") / 1e3;
    return true;
}

static bool read_plot(struct task *task, const struct archive_query *query, struct plot *plot)
{
    double interval = 0;
    if (query->name)
        snprintf(plot->title, sizeof plot->title, "%s, a job that has been removed", query->name);
    else if (!read_job(task, query->job, plot, &interval))
        return false;
    if (!archive_stream_periods(task, query, PERIOD_COLUMNS, add_run, plot))
        return false;
    if (!plot->run_count && query->name)
        return task_fail(task, HEMP_REFUSED, "%s has no period to draw; try --since", query->name);
    if (!plot->run_count)
        return task_fail(task, HEMP_REFUSED, "job %" PRIu32 " has no finished run to draw",
                         query->job);
    join_periods(plot, query->name ? interval_seen(plot) : interval);
    return !plot->hours || read_outages(task, query, plot);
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
    struct plot plot = {.delay_threshold = PLOT_NONE, .loss_threshold = PLOT_NONE};
    struct archive_query query = {.kind = "periods"};
    if (!path && (task->call->json || isatty(STDOUT_FILENO)))
        return task_fail(task, HEMP_INVALID, "name a file for the picture, as in -o job.svg");
    bool done = time_range_given(task, &query.range) && archive_job_given(task, &query) &&
                read_plot(task, &query, &plot);
    if (done && path)
        done = save_plot(task, &plot, path);
    else if (done)
        plot_write(task->out, &plot);
    free(plot.runs);
    free(plot.outages);
    return done;
}

static const struct command_option *plot_options(void)
{
    static const struct command_option options[] = {
        {"output", "FILE.svg", "Where the picture goes; default standard output.", 'o'},
        TIME_RANGE_OPTIONS,
        {0},
    };
    return options;
}

const struct command job_plot_commands[] = {
    {"job plot", "ID", 1, 1, run_plot, "Draw delay and loss over a job's history, as SVG",
     "A period that was down is drawn as an outage, and an unknown one as a "
     "gap.\n\n" TIME_RANGE_HELP,
     plot_options, COMMAND_ONE_AGENT},
    {0},
};
