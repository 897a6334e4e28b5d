#include "traf/job/events.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/crc32.h"

/* Each carries the job's id, session, state and host, then the columns given; 104 is its name. */
#define JOB_EVENT(code_, name_, text, ...)                                                         \
    {                                                                                              \
        .code = (code_),                                                                           \
        .name = (name_),                                                                           \
        .description = (text),                                                                     \
        .leaves = (const uint32_t[]){1, 2, 3, 9, __VA_ARGS__},                                     \
    }

struct tree_event_type job_started_event =
    JOB_EVENT(EVENT_JOB_STARTED, "jobStarted", "A job has started.", 104, 0);
struct tree_event_type job_done_event =
    JOB_EVENT(EVENT_JOB_DONE, "jobDone", "A job has run to its end.", 30, 31, 32, 38, 104, 0);
struct tree_event_type job_aborted_event =
    JOB_EVENT(EVENT_JOB_ABORTED, "jobAborted", "A manager or user has aborted a job.", 104, 0);
struct tree_event_type job_ended_event =
    JOB_EVENT(EVENT_JOB_ENDED, "jobEnded", "A job has been ended, and is gone.", 104, 0);
struct tree_event_type job_error_event =
    JOB_EVENT(EVENT_JOB_ERROR, "jobError",
              "A job has met an error. Its state says whether it goes on.", 43, 104, 0);
struct tree_event_type threshold_crossed_event =
    JOB_EVENT(EVENT_THRESHOLD_CROSSED, "thresholdCrossed",
              "A job's loss, delay, jitter or certificate has reached its threshold.", 38, 42, 49,
              74, 104, 0);
struct tree_event_type threshold_cleared_event =
    JOB_EVENT(EVENT_THRESHOLD_CLEARED, "thresholdCleared",
              "A job's loss, delay, jitter or certificate is back within its threshold.", 38, 42,
              49, 74, 104, 0);

struct tree_event_type path_down_event =
    JOB_EVENT(EVENT_PATH_DOWN, "pathDown",
              "A job that repeats or never ends has found its path down.", 43, 49, 76, 104, 0);
struct tree_event_type path_up_event = JOB_EVENT(
    EVENT_PATH_UP, "pathUp", "Traffic passes again on a path that was down.", 38, 49, 76, 104, 0);

struct tree_event_type path_changed_event =
    JOB_EVENT(EVENT_PATH_CHANGED, "pathChanged", "A trace has met a new router at one of its hops.",
              104, 151, 152, 153, 0);

struct tree_event_type session_changed_event = {
    .code = EVENT_SESSION_CHANGED,
    .name = "sessionChanged",
    .description = "A session has been defined, started, aborted or ended.",
    .leaves = TREE_NUMBERS(1, 2, 5),
};

const struct tree_event_type *const traf_events[] = {
    &job_started_event, &job_done_event,        &job_aborted_event,       &job_ended_event,
    &job_error_event,   &session_changed_event, &threshold_crossed_event, &threshold_cleared_event,
    &path_down_event,   &path_up_event,         &path_changed_event,      NULL,
};

void events_declare(const struct tree_node *session_table, const struct tree_node *job_table)
{
    for (const struct tree_event_type *const *type = traf_events; *type; type++)
        ((struct tree_event_type *)*type)->subject =
            *type == &session_changed_event ? session_table : job_table;
}

/* Writes "job 7", or "job 7 (london)", and returns `out`. */
static const char *title_of(const struct job *job, struct error *out)
{
    const char *name = job->settings.name;
    error_write(out, *name ? "job %u (%s)" : "job %u", job->id, name);
    return out->text;
}

void job_raise(struct job *job, const struct tree_event_type *type, const char *format, ...)
{
    char rest[TREE_OCTETS_MAX + 1];
    struct error title;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(rest, sizeof rest, format, arguments);
    va_end(arguments);
    tree_raise(job_traf(job)->tree, type, job, "%s to %s%s", title_of(job, &title),
               job->settings.run.host, rest);
}

char *error_text(const struct run_error *error)
{
    struct error text;
    if (!error->fault)
        return NULL;
    traf_code_explain(&text, traf_code_of_fault(error->fault), "%s", error->particulars);
    return alloc_text(text.text);
}

void job_set_error(struct job *job, const struct run_error *error)
{
    free(job->last_error);
    job->last_error = error_text(error);
    job->error_code = traf_code_of_fault(error->fault);
    if (!error->fault)
        job->announced_error = 0;
}

void job_announce_error(struct job *job)
{
    struct error title;
    job->announced_error = crc32_add(0, job->last_error, strlen(job->last_error));
    tree_raise(job_traf(job)->tree, &job_error_event, job, "%s: %s", title_of(job, &title),
               job->last_error);
}

void job_announce_new_error(struct job *job)
{
    if (job->last_error &&
        job->announced_error != crc32_add(0, job->last_error, strlen(job->last_error)))
        job_announce_error(job);
}
