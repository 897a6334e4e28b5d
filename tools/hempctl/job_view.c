/* hempctl job list, show and watch. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/log.h"
#include "tools/hempctl/interrupt.h"
#include "tools/hempctl/job_report.h"
#include "tools/hempctl/listing.h"
#include "tools/hempctl/render.h"
#include "tools/hempctl/traf.h"

#define WATCH_COLUMNS                                                                              \
    "id state run elapsed sent received lost octetsSent rttMean rttSum jitter totalSent "          \
    "totalLost alarms"
#define WATCH_LINE "%-8s  %8s  %8s  %8s  %13s  %9s  %9s%s%s\n"

static const char *format_traffic(struct listing_cell *cell)
{
    const char *protocol = hemp_item_text(cell->leaf, NULL);
    snprintf(cell->text, sizeof cell->text, "%s%s", protocol ? protocol : "",
             traf_reads(cell->row, "mode", "sink") ? " sink" : "");
    return cell->text;
}

static const char *format_notes(struct listing_cell *cell)
{
    const char *alarms = job_report_alarms(cell->row, WORDS);
    if (!alarms)
        return hemp_item_text(cell->leaf, NULL);
    snprintf(cell->text, sizeof cell->text, "alarm: %s", alarms);
    return cell->text;
}

static bool run_list(struct task *task)
{
    static const struct listing_column columns[] = {
        {"ID", "id", TABLE_RIGHT, NULL, NULL},
        {"NAME", "name", TABLE_OPTIONAL, NULL, NULL},
        {"STATE", "state", 0, NULL, NULL},
        {"TRAFFIC", "protocol mode", 0, format_traffic, NULL},
        {"HOST", "host", 0, NULL, NULL},
        {"SENT", "sent", TABLE_RIGHT, NULL, NULL},
        {"RECEIVED", "received", TABLE_RIGHT, NULL, NULL},
        {"LOSS", "loss", TABLE_RIGHT, listing_quantity, NULL},
        {"MEAN ms", "rttMean", TABLE_RIGHT, listing_milliseconds, NULL},
        {"COMMENT", "comment", TABLE_OPTIONAL, NULL, NULL},
        {"TROUBLE", "lastError alarms", TABLE_OPTIONAL, format_notes, NULL},
        {0},
    };
    return listing_print(
        task, &(struct listing){"traf.jobs", .columns = columns, .if_empty = "There are no jobs."});
}

static bool show(struct task *task, uint32_t id, enum job_report extent)
{
    const struct hemp_item *job = traf_read(task, &traf_jobs, id, "");
    if (job && task->call->json)
        render_json(&task->json, NULL, job);
    else if (job)
        job_report_print(task->out, job, extent);
    return job;
}

static bool run_show(struct task *task)
{
    uint32_t id;
    return task_id(task, "job", &id) && show(task, id, JOB_REPORT_ALL);
}

/* A job's counters at one moment. The first three span all its runs. */
struct sample {
    int64_t sent, received, lost;
    int64_t run, run_received, octets, rtt_sum;
    int64_t taken_at;
};

static struct sample take_sample(const struct hemp_item *job)
{
    struct sample sample = {
        .sent = traf_number(job, "totalSent"),
        .lost = traf_number(job, "totalLost"),
        .run = traf_number(job, "run"),
        .run_received = traf_number(job, "received"),
        .octets = traf_number(job, "octetsSent"),
        .rtt_sum = traf_number(job, "rttSum"),
        .taken_at = clock_now(),
    };
    /* In each finished run, what was not lost was received. */
    sample.received = (sample.sent - traf_number(job, "sent")) -
                      (sample.lost - traf_number(job, "lost")) + sample.run_received;
    return sample;
}

static void print_second(FILE *out, const struct hemp_item *job, struct sample before,
                         const struct sample *now)
{
    if (now->sent < before.sent) /* it was started anew */
        before.sent = before.received = before.lost = 0;
    if (now->run != before.run || now->octets < before.octets)
        before.run_received = before.octets = before.rtt_sum = 0;
    bool echoes = hemp_item_text(job, "received");
    int64_t timed = now->run_received - before.run_received;
    double seconds = (double)(now->taken_at - before.taken_at) / SECOND;
    const char *alarms = job_report_alarms(job, WORDS);
    fprintf(out, WATCH_LINE, words_time(clock_wall() / SECOND, "%T", WORDS),
            words_number(now->sent - before.sent, WORDS),
            echoes ? words_number(now->received - before.received, WORDS) : "-",
            echoes ? words_number(now->lost - before.lost, WORDS) : "-",
            words_scaled(8 * (double)(now->octets - before.octets) / seconds, "bit/s", WORDS),
            timed > 0 ? words_milliseconds((now->rtt_sum - before.rtt_sum) / timed, WORDS) : "-",
            timed > 0 && hemp_item_text(job, "jitter")
                ? words_milliseconds(traf_number(job, "jitter"), WORDS)
                : "-",
            alarms ? "  alarm: " : "", alarms ? alarms : "");
}

static bool may_yet_send(const struct hemp_item *job)
{
    return traf_reads(job, "state", "started") || traf_reads(job, "state", "defined");
}

static bool run_watch(struct task *task)
{
    uint32_t id;
    const struct hemp_item *job =
        task_id(task, "job", &id) ? traf_read(task, &traf_jobs, id, WATCH_COLUMNS) : NULL;
    if (!job)
        return false;
    if (traf_reads(job, "state", "defined"))
        log_info("waiting for job %" PRIu32 " to be started", id);
    size_t lines = 0;
    struct sample before = take_sample(job);
    for (int64_t due = before.taken_at + SECOND; may_yet_send(job) && interrupt_wait(-1, due);) {
        if (!(job = traf_read(task, &traf_jobs, id, WATCH_COLUMNS)))
            return task->error.failure == HEMP_REFUSED && !task->error.code &&
                   (log_info("job %" PRIu32 " was ended", id), true);
        struct sample now = take_sample(job);
        if (task->call->json) {
            render_json(&task->json, NULL, job);
        } else if (!traf_reads(job, "state", "defined")) {
            if (lines++ == 0)
                fprintf(task->out, WATCH_LINE, "TIME", "SENT", "RECEIVED", "LOST", "SENDING",
                        "MEAN ms", "JITTER ms", "", "");
            print_second(task->out, job, before, &now);
        }
        fflush(task->out);
        before = now;
        due += SECOND * (1 + (now.taken_at - due) / SECOND);
    }
    fputs(lines ? "\n" : "", task->out);
    return show(task, id, JOB_REPORT_RESULTS);
}

const struct command job_view_commands[] = {
    {"job list", "", 0, 0, run_list, "List the jobs", NULL, NULL, 0},
    {"job show", "ID", 1, 1, run_show, "Print a job's settings, results and histogram", NULL, NULL,
     0},
    {"job watch", "ID", 1, 1, run_watch, "Print a line for each second of a job",
     "It goes on until the job stops or you press Ctrl-C, which leaves the job running,\n"
     "and then prints the results. With --json, each line has the counters so far.\n",
     NULL, COMMAND_ONE_AGENT | COMMAND_INTERRUPTIBLE},
    {0},
};
