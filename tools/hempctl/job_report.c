#include "tools/hempctl/job_report.h"

#include <inttypes.h>
#include <string.h>

#include "tools/hempctl/health_report.h"
#include "tools/hempctl/job_options.h"
#include "tools/hempctl/job_status.h"
#include "tools/hempctl/probe_schema.h"
#include "tools/hempctl/report_line.h"
#include "tools/hempctl/run_report.h"
#include "tools/hempctl/traf.h"
#include "traf/job/ien172_states.h"

#define VECTOR_OCTETS_A_LINE 24

static const char *text_or_empty(const struct hemp_item *job, const char *name)
{
    const char *text = hemp_item_text(job, name);
    return text ? text : "";
}

static void print_heading(FILE *out, const struct hemp_item *job)
{
    const char *address = hemp_item_text(job, "address");
    bool has_modes = false;
    for (const struct probe_schema *probe = probe_schemas; probe->name; probe++)
        has_modes |= probe->has_modes && traf_reads(job, "protocol", probe->name);
    fprintf(out, "job %s: %s%s%s to %s", text_or_empty(job, "id"), text_or_empty(job, "protocol"),
            has_modes ? " " : "", has_modes ? text_or_empty(job, "mode") : "",
            text_or_empty(job, "host"));
    if (address && !traf_reads(job, "host", address))
        fprintf(out, " (%s)", address);
    if (traf_number(job, "port"))
        fprintf(out, " port %" PRId64, traf_number(job, "port"));
    fprintf(out, ", %s", text_or_empty(job, "state"));
    const char *elapsed = words_span(traf_number(job, "elapsed"), WORDS);
    if (traf_number(job, "interval"))
        fprintf(out, ", every %s", words_span(traf_number(job, "interval"), WORDS));
    else if (traf_number(job, "elapsed") && !traf_reads(job, "state", "started"))
        fprintf(out, " after %s", elapsed);
    else if (traf_number(job, "elapsed") && !hemp_item_text(job, "nextRun"))
        fprintf(out, ", %s into its run", elapsed);
    putc('\n', out);
    report_print(out, "name", hemp_item_text(job, "name"));
    report_print(out, "labels", hemp_item_text(job, "labels"));
    report_print(out, "comment", hemp_item_text(job, "comment"));
}

static bool has_own_place(const char *setting)
{
    static const char *const settings[] = {"name", "labels", "comment", "protocol", "mode",
                                           "host", "port",   "sizeMin", "sizeMax"};
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (strcmp(settings[i], setting) == 0)
            return true;
    return false;
}

/* A setting that is off, or that only matters with another. */
static bool is_idle(const struct hemp_item *job, const char *name)
{
    if (strcmp(name, "hysteresis") == 0)
        return !traf_number(job, "lossThreshold") && !traf_number(job, "delayThreshold") &&
               !traf_number(job, "jitterThreshold");
    if (strcmp(name, "rate") == 0 && traf_number(job, "bitRate"))
        return true;
    if (strcmp(name, "flows") == 0)
        return traf_number(job, name) == 1;
    return traf_reads(job, name, "none") || traf_reads(job, name, "") ||
           traf_reads(job, name, "0") || traf_reads(job, name, "false");
}

static void add_settings(struct report_line *line, const struct hemp_item *job)
{
    for (const struct hemp_item *leaf = hemp_item_first(job); leaf; leaf = hemp_item_next(leaf)) {
        const char *name = hemp_item_name(leaf);
        const struct tree_node *column = tree_child_named(traf_entry("jobs"), name);
        const char *value = report_value(leaf, WORDS);
        if (!value || !column || !job_is_setting(column) || has_own_place(name) ||
            is_idle(job, name))
            continue;
        bool on = strcmp(value, "true") == 0;
        report_add(line, "%s%s%s", words_split_name(name, '-', WORDS), on ? "" : " ",
                   on ? "" : value);
    }
}

static void print_settings(FILE *out, const struct hemp_item *job)
{
    struct report_line line = {out, "settings", 0};
    int64_t least = traf_number(job, "sizeMin");
    int64_t most = traf_number(job, "sizeMax");
    if (!traf_number(job, "rate") && !traf_number(job, "bitRate"))
        report_add(&line, "unpaced");
    add_settings(&line, job);
    if (least == most)
        report_add(&line, "size %" PRId64, least);
    else
        report_add(&line, "size %" PRId64 "-%" PRId64, least, most);
    report_end(&line);
}

static void print_vector(FILE *out, const struct hemp_item *job)
{
    static const struct tree_label bits[] = {
        {JOB_BIT_DEFINED, "defined"},           {JOB_BIT_STARTED, "started"},
        {JOB_BIT_ABORTED, "aborted"},           {JOB_BIT_DONE, "done"},
        {JOB_BIT_ECHO_DELAY, "echo delay"},     {JOB_BIT_ACTIVE, "active"},
        {JOB_BIT_ERROR_SENT, "awaiting reset"}, {JOB_BIT_RESTART, "restarting"},
    };
    struct report_line line = {out, "state vector", 0};
    size_t length;
    const uint8_t *vector = hemp_item_octets(job, "stateVector", &length);
    for (size_t i = 0; length >= 2 && i < COUNT_OF(bits); i++)
        if ((vector[0] | vector[1] << 8) & bits[i].number)
            report_add(&line, "%s", bits[i].name);
    for (size_t i = 0; i < length; i++) {
        if (i % VECTOR_OCTETS_A_LINE == 0)
            fprintf(out, "\n %*s", REPORT_LABEL_WIDTH, "");
        fprintf(out, "%s%02x", i % 2 ? "" : " ", vector[i]);
    }
    fputs(length ? "\n" : "", out);
}

static void print_period(FILE *out, const struct hemp_item *period)
{
    double start = 0, end = 0;
    traf_time(period, "startTime", &start);
    traf_time(period, "endTime", &end);
    fprintf(out, "\n  latest period, number %" PRId64 ", from %s to %s\n",
            traf_number(period, "number"), words_time((int64_t)start, "%F %T", WORDS),
            words_time((int64_t)end, "%T", WORDS));
    run_report_results(out, period);
}

/* Between runs, a repeating job's results are those of its latest period. */
static bool has_unjudged_run(const struct hemp_item *job, const struct hemp_item *latest)
{
    return traf_number(job, "sent") != traf_number(latest, "sent") ||
           traf_number(job, "elapsed") != traf_number(latest, "elapsed");
}

/* Returns the row whose results come first. */
static const struct hemp_item *print_results(FILE *out, const struct hemp_item *job,
                                             const struct hemp_item *latest)
{
    bool started = traf_reads(job, "state", "started");
    const char *elapsed = words_span(traf_number(job, "elapsed"), WORDS);
    if (!job_monitors(job) || !hemp_item_text(job, "health")) {
        run_report_results(out, job);
        return job;
    }
    if (latest)
        print_period(out, latest);
    if (!latest || (has_unjudged_run(job, latest) && !(started && job_is_endless(job)))) {
        fprintf(out, "\n  %s run, %s %s\n", started ? "this" : "last",
                started ? "so far" : "stopped after", elapsed);
        run_report_results(out, job);
    }
    return latest ? latest : job;
}

void job_report_print(FILE *out, const struct hemp_item *job, const struct hemp_item *latest,
                      enum job_report extent)
{
    const struct hemp_item *results = job;
    print_heading(out, job);
    if (extent == JOB_REPORT_ALL)
        print_settings(out, job);
    if (!traf_reads(job, "state", "defined")) {
        health_report_state(out, job);
        results = print_results(out, job, latest);
        if (job_monitors(job))
            health_report_totals(out, job);
        health_report_advice(out, job, results);
    }
    if (extent == JOB_REPORT_ALL) {
        fputs(job_monitors(job) && hemp_item_text(job, "discontinuityTime") ? "\n" : "", out);
        print_vector(out, job);
        run_report_histogram(out, results);
    }
}
