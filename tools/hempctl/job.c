/* hempctl job: the commands that change jobs. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "tools/hempctl/interrupt.h"
#include "tools/hempctl/job_names.h"
#include "tools/hempctl/job_options.h"
#include "tools/hempctl/job_outcome.h"
#include "tools/hempctl/job_report.h"
#include "tools/hempctl/job_status.h"
#include "tools/hempctl/path_report.h"
#include "tools/hempctl/render.h"
#include "tools/hempctl/traf.h"
#include "tools/hempctl/words.h"

/* The wait between two looks at a running job doubles, so that a short job is seen to end soon. */
#define FIRST_LOOK (10 * MILLISECOND)
#define SLOWEST_LOOK (250 * MILLISECOND)
#define PROGRESS_COLUMNS "state elapsed sent received lost unsent rttMean"
#define CLEAR_LINE "\r\033[K"
#define LINE_SIZE 256
#define BAR_WIDTH 20

static const struct hemp_item *create(struct task *task)
{
    char *leaves = job_options_leaves(task, task->call->words[0]);
    const struct hemp_item *job = leaves ? traf_create(task, &traf_jobs, leaves) : NULL;
    free(leaves);
    return job;
}

static bool run_add(struct task *task)
{
    const struct hemp_item *job = create(task);
    if (!traf_print_new(task, job))
        return false;
    int64_t id = traf_number(job, "id");
    if (!call_option(task->call, "start") && task->alone && isatty(STDERR_FILENO))
        log_info("job %" PRId64 " is not started; use \"hempctl job start %" PRId64
                 "\", or add with --start",
                 id, id);
    return true;
}

static bool change_settings(struct task *task, const char *leaves)
{
    uint32_t id;
    if (!*leaves)
        return task_fail(task, HEMP_INVALID, "give a setting to change, such as --rate 100");
    if (!job_given(task, &id) || !traf_read(task, &traf_jobs, id, "id"))
        return false;
    const struct hemp_item *reply = task_ask(
        task, "traf BEGIN jobs BEGIN job{id(%" PRIu32 ")} job{%s} SET-MATCH END END", id, leaves);
    if (reply && task->call->json) {
        emit_object(&task->json, NULL);
        emit_number(&task->json, "id", id);
        render_json_members(&task->json, traf_row(reply, &traf_jobs));
    } else if (reply) {
        fprintf(task->out, "job %" PRIu32 " changed\n", id);
    }
    return reply;
}

static bool run_set(struct task *task)
{
    char *leaves = job_options_leaves(task, call_option(task->call, "host"));
    bool done = leaves && change_settings(task, leaves);
    free(leaves);
    return done;
}

static bool run_command(struct task *task)
{
    uint32_t id;
    return job_given(task, &id) && traf_run_command(task, &traf_jobs, id);
}

/* What ends a run; 0 where there is no such limit. */
struct limits {
    int64_t count, duration;
};

static void draw_progress(const struct hemp_item *job, const struct limits *limits)
{
    int64_t sent = traf_number(job, "sent");
    int64_t elapsed = traf_number(job, "elapsed");
    double by_count = limits->count ? (double)sent / (double)limits->count : 0;
    double by_time = limits->duration ? (double)elapsed / (double)limits->duration : 0;
    double share = by_count > by_time ? by_count : by_time;
    int filled = share >= 1 ? BAR_WIDTH : share > 0 ? (int)(share * BAR_WIDTH) : 0;

    char line[LINE_SIZE];
    int used = 0;
    int64_t number;
    if (limits->count || limits->duration)
        used = snprintf(line, sizeof line, "[%-*.*s] ", BAR_WIDTH, filled, "====================");
    used += snprintf(line + used, sizeof line - used, "%.1fs  %" PRId64 " sent",
                     (double)elapsed / 1e3, sent);
    if (hemp_item_number(job, "received", &number))
        used +=
            snprintf(line + used, sizeof line - used, ", %" PRId64 " received, %" PRId64 " lost",
                     number, traf_number(job, "lost"));
    if (traf_number(job, "unsent"))
        used += snprintf(line + used, sizeof line - used, ", %" PRId64 " unsent",
                         traf_number(job, "unsent"));
    if (hemp_item_number(job, "rttMean", &number))
        snprintf(line + used, sizeof line - used, ", %s", words_delay(number, WORDS));

    struct winsize window = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    /* A line that wraps could not be drawn over, and half a number would mislead. */
    while (window.ws_col && strlen(line) >= window.ws_col) {
        char *comma = strrchr(line, ',');
        *(comma ? comma : line + window.ws_col - 1) = '\0';
    }
    fprintf(stderr, CLEAR_LINE "%s", line);
}

/* Returns once the job has stopped, or has been aborted on Ctrl-C. */
static bool await_stop(struct task *task, uint32_t id, const struct limits *limits,
                       bool *interrupted)
{
    bool live = task->alone && isatty(STDERR_FILENO);
    const struct hemp_item *job;
    int64_t wait = FIRST_LOOK;
    while ((job = traf_read(task, &traf_jobs, id, live ? PROGRESS_COLUMNS : "state")) &&
           traf_reads(job, "state", "started") && !*interrupted) {
        if (live)
            draw_progress(job, limits);
        *interrupted = !interrupt_wait(-1, clock_now() + wait);
        wait = 2 * wait < SLOWEST_LOOK ? 2 * wait : SLOWEST_LOOK;
    }
    if (live)
        fputs(CLEAR_LINE, stderr);
    return job && job_stop_if_started(task, id, job);
}

static bool run_to_its_end(struct task *task, uint32_t id, const struct limits *limits)
{
    bool interrupted = false;
    if (!traf_command(task, &traf_jobs, id, "start") || !await_stop(task, id, limits, &interrupted))
        return false;
    const struct hemp_item *latest;
    const struct hemp_item *job = job_read(task, id, &latest);
    if (!job)
        return false;
    if (task->call->json)
        render_json(&task->json, NULL, job);
    else if (latest || traf_number(job, "totalSent") || interrupted) /* else the error says all */
        job_report_print(task->out, job, latest, JOB_REPORT_RESULTS);
    struct path_tables tables = path_tables_of(job);
    if (!task->call->json && (tables.hops || tables.flows) && traf_number(job, "totalSent") &&
        !(path_report(task, &tables) && (job = job_read(task, id, &latest))))
        return false;
    return job_judge(task, job, latest, interrupted);
}

static bool run_run(struct task *task)
{
    const struct hemp_item *job = create(task);
    if (!job)
        return false;
    uint32_t id = (uint32_t)traf_number(job, "id");
    struct limits limits = {traf_number(job, "count"), traf_number(job, "duration")};
    return job_end_after(task, id, run_to_its_end(task, id, &limits));
}

#define JOB_DETAILS                                                                                \
    "HOST is an IPv4 or IPv6 address or a name; with --clnp an NSAP, and with --http a\n"          \
    "URL. By default the agent sends 10 UDP packets a second to its echo port for 10\n"            \
    "seconds. A TIME has a unit, as in 250ms, 10s or 5m; an N may end in k or M.\n"

const struct command job_commands[] = {
    {"job run", "HOST", 1, 1, run_run, "Run a job, print its results, and remove it",
     JOB_DETAILS "Ctrl-C stops the job early, and still prints the results. The exit status is 1\n"
                 "if nothing got through.\n"
                 "\n"
                 "  hempctl job run 192.0.2.7 --icmp --rate 100 --count 500\n"
                 "  hempctl job run 192.0.2.7 --tcp --sink --rate 0 --size 32Ki\n"
                 "  hempctl job run 192.0.2.53 --dns --query example.net --count 3\n"
                 "  hempctl job run https://example.net/ --http --expect Example --count 3\n",
     job_options, COMMAND_INTERRUPTIBLE},
    {"job add", "HOST", 1, 1, run_add, "Define a job, and print its id",
     JOB_DETAILS
     "\n"
     "  hempctl job add 192.0.2.7 --stamp --count 50 --interval 1m --loss-threshold 1%\n",
     job_add_options, 0},
    {"job set", "ID", 1, 1, run_set, "Change a job's settings",
     "Only the settings given change. A started job takes thresholds, name, labels,\n"
     "comment, --history and --persistent; for the others, stop it first.\n"
     "\n"
     "  hempctl job set london --loss-threshold 2% --comment 'via Paris'\n",
     job_set_options, 0},
    {"job start", "ID", 1, 1, run_command, "Start a job, which clears its results", NULL, NULL, 0},
    {"job abort", "ID", 1, 1, run_command, "Stop a job, and keep it and its results", NULL, NULL,
     0},
    {"job stop", "ID", 1, 1, run_command, "The same as job abort", NULL, NULL, 0},
    {"job end", "ID", 1, 1, run_command, "Stop a job, and remove it", NULL, NULL, 0},
    {"job remove", "ID", 1, 1, run_command, "The same as job end", NULL, NULL, 0},
    {"job reset", "ID", 1, 1, run_command, "Clear a job's error, so that it can start again", NULL,
     NULL, 0},
    {0},
};
