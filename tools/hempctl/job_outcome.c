#include "tools/hempctl/job_outcome.h"

#include <inttypes.h>
#include <string.h>

#include "tools/hempctl/job_report.h"
#include "tools/hempctl/job_status.h"
#include "tools/hempctl/traf.h"
#include "tools/hempctl/words.h"

/* The abort is refused where the job has finished meanwhile. */
bool job_stop_if_started(struct task *task, uint32_t id, const struct hemp_item *job)
{
    return !traf_reads(job, "state", "started") || traf_command(task, &traf_jobs, id, "abort") ||
           task->error.failure == HEMP_REFUSED;
}

/* Whether any packet of any run is known to have arrived or, for a sink, may have. */
static bool got_through(const struct hemp_item *job)
{
    int64_t periods = traf_number(job, "totalPeriods");
    if (hemp_item_text(job, "received"))
        return job_total_received(job) > 0;
    return traf_number(job, "totalSent") > 0 &&
           (periods == 0 || traf_number(job, "totalPeriodsDown") < periods);
}

bool job_judge(struct task *task, const struct hemp_item *job, const struct hemp_item *latest,
               bool interrupted)
{
    const char *cause = hemp_item_text(job, "lastError");
    const char *host = hemp_item_text(job, "host");
    if (traf_reads(job, "state", "aborted") && !interrupted)
        return task_fail(task, HEMP_REFUSED, "%s",
                         cause ? cause : "another manager aborted the job");
    if (got_through(job))
        return true;
    host = host ? host : "the host";
    cause = cause ? cause : hemp_item_text(latest, "lastError");
    if (traf_number(job, "totalLate") || traf_number(job, "late"))
        return task_fail(task, HEMP_REFUSED, "no reply came from %s within %s; raise --timeout",
                         host, words_span(traf_number(job, "timeout"), WORDS));
    if (cause && traf_number(latest, "wrongAnswers"))
        return task_fail(task, HEMP_REFUSED, "%s", cause);
    const char *what = !traf_number(job, "totalSent")    ? "nothing could be sent to"
                       : hemp_item_text(job, "received") ? "no reply came from"
                                                         : "nothing got through to";
    if (cause && strstr(cause, what))
        return task_fail(task, HEMP_REFUSED, "%s", cause);
    return task_fail(task, HEMP_REFUSED, "%s %s%s%s", what, host, cause ? ": " : "",
                     cause ? cause : "");
}

bool job_end_after(struct task *task, uint32_t id, bool done)
{
    struct hemp_error outcome = task->error;

    /* It is refused only where someone else has ended the job. */
    if (!traf_command(task, &traf_jobs, id, "end") && task->error.failure != HEMP_REFUSED) {
        struct hemp_error *cause = done ? &task->error : &outcome;
        return task_fail(task, cause->failure,
                         "job %" PRIu32 " may still be there, for \"hempctl job end %" PRIu32
                         "\": %s",
                         id, id, cause->text);
    }
    task->error = outcome;
    return done;
}
