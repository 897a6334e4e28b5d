/* hempctl job show and watch. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/log.h"
#include "tools/hempctl/interrupt.h"
#include "tools/hempctl/job_names.h"
#include "tools/hempctl/job_report.h"
#include "tools/hempctl/job_status.h"
#include "tools/hempctl/path_report.h"
#include "tools/hempctl/render.h"
#include "tools/hempctl/traf.h"

#define WATCH_COLUMNS                                                                              \
    "id state run elapsed sent received lost octetsSent rttMean rttSum jitter totalSent "          \
    "totalLost alarms health totalReceived totalRttSum totalUnsent discontinuityTime nextRun"
#define WATCH_LINE "%-8s %6s %8s %6s %6s %11s %8s %9s  %s%s%s\n"

static void print_json(struct emitter *json, const struct hemp_item *job,
                       const struct hemp_item *latest)
{
    emit_object(json, NULL);
    render_json_members(json, job);
    if (latest)
        render_json(json, "latest", latest);
    else
        emit_text(json, "latest", NULL);
    emit_end(json);
}

static bool show(struct task *task, uint32_t id, enum job_report extent)
{
    const struct hemp_item *latest;
    const struct hemp_item *job = job_read(task, id, &latest);
    if (!job)
        return false;
    if (task->call->json) {
        print_json(&task->json, job, latest);
        return true;
    }
    struct path_tables tables = path_tables_of(job);
    job_report_print(task->out, job, latest, extent);
    return traf_reads(job, "state", "defined") || path_report(task, &tables);
}

static bool run_show(struct task *task)
{
    uint32_t id;
    return job_given(task, &id) && show(task, id, JOB_REPORT_ALL);
}

/* A job's counters at one moment. */
struct sample {
    double started; /* when the totals began at 0 */
    int64_t sent, received, lost, unsent;
    int64_t run, elapsed, octets;
    int64_t timed, rtt_sum; /* of all runs if `has_totals`, and else of this one */
    bool has_totals;
    int64_t taken_at;
};

static struct sample take_sample(const struct hemp_item *job)
{
    struct sample sample = {
        .sent = traf_number(job, "totalSent"),
        .received = job_total_received(job),
        .lost = traf_number(job, "totalLost"),
        .unsent = traf_number(job, "totalUnsent"),
        .run = traf_number(job, "run"),
        .elapsed = traf_number(job, "elapsed"),
        .octets = traf_number(job, "octetsSent"),
        .taken_at = clock_now(),
    };
    sample.has_totals = traf_time(job, "discontinuityTime", &sample.started);
    sample.timed = sample.has_totals ? sample.received : traf_number(job, "received");
    sample.rtt_sum = traf_number(job, sample.has_totals ? "totalRttSum" : "rttSum");
    return sample;
}

/* Sets to 0 the counters that have begun again since. */
static struct sample rebase(struct sample before, const struct sample *now)
{
    if (now->started != before.started || now->sent < before.sent)
        return (struct sample){.taken_at = before.taken_at};
    if (now->run != before.run || now->octets < before.octets) {
        before.octets = 0;
        if (!now->has_totals)
            before.timed = before.rtt_sum = 0;
    }
    return before;
}

static void print_second(FILE *out, const struct hemp_item *job, struct sample before,
                         const struct sample *now)
{
    before = rebase(before, now);
    bool echoes = hemp_item_text(job, "received");
    int64_t timed = now->timed - before.timed;
    double seconds = (double)(now->taken_at - before.taken_at) / SECOND;
    const char *health = hemp_item_text(job, "health");
    const char *alarms = job_alarms(job, WORDS);
    fprintf(out, WATCH_LINE, words_time(clock_wall() / SECOND, "%T", WORDS),
            words_number(now->sent - before.sent, WORDS),
            echoes ? words_number(now->received - before.received, WORDS) : "-",
            echoes ? words_number(now->lost - before.lost, WORDS) : "-",
            now->has_totals ? words_number(now->unsent - before.unsent, WORDS) : "-",
            words_scaled(8 * (double)(now->octets - before.octets) / seconds, "bit/s", WORDS),
            timed > 0 ? words_milliseconds((now->rtt_sum - before.rtt_sum) / timed, WORDS) : "-",
            timed > 0 && hemp_item_text(job, "jitter")
                ? words_milliseconds(traf_number(job, "jitter"), WORDS)
                : "-",
            health ? health : "-", alarms ? ", alarm: " : "", alarms ? alarms : "");
}

static bool is_between_runs(const struct hemp_item *job, const struct sample *before,
                            const struct sample *now)
{
    return hemp_item_text(job, "nextRun") && now->run == before->run &&
           now->elapsed == before->elapsed && now->sent == before->sent &&
           now->received == before->received && now->lost == before->lost;
}

/* Says it once for each wait. `told` is the time that was last said. */
static void print_wait(FILE *out, const struct hemp_item *job, double *told)
{
    double due;
    if (!traf_time(job, "nextRun", &due) || due == *told)
        return;
    *told = due;
    int64_t wait = job_time_until(due);
    fprintf(out, "%s  next run at %s%s%s\n", words_time(clock_wall() / SECOND, "%T", WORDS),
            words_time((int64_t)due, "%F %T", WORDS), wait > 0 ? ", in " : "",
            wait > 0 ? words_span(wait, WORDS) : "");
}

static bool may_yet_send(const struct hemp_item *job)
{
    return traf_reads(job, "state", "started") || traf_reads(job, "state", "defined");
}

static bool run_watch(struct task *task)
{
    uint32_t id;
    const struct hemp_item *job =
        job_given(task, &id) ? traf_read(task, &traf_jobs, id, WATCH_COLUMNS) : NULL;
    if (!job)
        return false;
    if (traf_reads(job, "state", "defined"))
        log_info("waiting for job %" PRIu32 " to be started", id);
    size_t lines = 0;
    double told = 0;
    struct sample before = take_sample(job);
    for (int64_t due = before.taken_at + SECOND; may_yet_send(job) && interrupt_wait(-1, due);) {
        if (!(job = traf_read(task, &traf_jobs, id, WATCH_COLUMNS)))
            return task->error.failure == HEMP_REFUSED && !task->error.code &&
                   (log_info("job %" PRIu32 " was ended", id), true);
        struct sample now = take_sample(job);
        if (task->call->json) {
            render_json(&task->json, NULL, job);
        } else if (is_between_runs(job, &before, &now)) {
            print_wait(task->out, job, &told);
        } else if (!traf_reads(job, "state", "defined")) {
            if (lines++ == 0)
                fprintf(task->out, WATCH_LINE, "TIME", "SENT", "RECEIVED", "LOST", "UNSENT",
                        "SENDING", "MEAN ms", "JITTER ms", "HEALTH", "", "");
            print_second(task->out, job, before, &now);
        }
        fflush(task->out);
        before = now;
        due += SECOND * (1 + (now.taken_at - due) / SECOND);
    }
    fputs(lines || told ? "\n" : "", task->out);
    return show(task, id, JOB_REPORT_RESULTS);
}

const struct command job_view_commands[] = {
    {"job show", "ID", 1, 1, run_show, "Print a job's health, settings and results", NULL, NULL, 0},
    {"job watch", "ID", 1, 1, run_watch, "Print a line for each second of a job",
     "It goes on until the job stops or you press Ctrl-C, which leaves the job running,\n"
     "and then prints the results. Between runs it says when the next one comes.\n"
     "With --json, each line has the counters so far.\n",
     NULL, COMMAND_ONE_AGENT | COMMAND_INTERRUPTIBLE},
    {0},
};
