#include "traf/job/events.h"

#include <stdlib.h>
#include <string.h>

/* Each carries the job's id, session, state and host, and some the leaves that follow. */
#define JOB_EVENT(code_, name_, text, ...)                                                         \
    {                                                                                              \
        .code = (code_),                                                                           \
        .name = (name_),                                                                           \
        .description = (text),                                                                     \
        .leaves = (const uint32_t[]){1, 2, 3, 9, __VA_ARGS__},                                     \
    }

struct tree_event_type job_started_event =
    JOB_EVENT(EVENT_JOB_STARTED, "jobStarted", "A job has started.", 0);
struct tree_event_type job_done_event =
    JOB_EVENT(EVENT_JOB_DONE, "jobDone", "A job has run to its end.", 30, 31, 32, 38, 0);
struct tree_event_type job_aborted_event =
    JOB_EVENT(EVENT_JOB_ABORTED, "jobAborted", "A manager or user has aborted a job.", 0);
struct tree_event_type job_ended_event =
    JOB_EVENT(EVENT_JOB_ENDED, "jobEnded", "A job has been ended, and is gone.", 0);
struct tree_event_type job_error_event =
    JOB_EVENT(EVENT_JOB_ERROR, "jobError",
              "A job has met an error. Its state says whether it goes on.", 43, 0);
struct tree_event_type threshold_crossed_event =
    JOB_EVENT(EVENT_THRESHOLD_CROSSED, "thresholdCrossed",
              "A job's loss, delay or jitter has reached its threshold.", 38, 42, 49, 74, 0);
struct tree_event_type threshold_cleared_event =
    JOB_EVENT(EVENT_THRESHOLD_CLEARED, "thresholdCleared",
              "A job's loss, delay or jitter is back under its threshold.", 38, 42, 49, 74, 0);

struct tree_event_type session_changed_event = {
    .code = EVENT_SESSION_CHANGED,
    .name = "sessionChanged",
    .description = "A session has been defined, started, aborted or ended.",
    .leaves = TREE_NUMBERS(1, 2, 5),
};

const struct tree_event_type *const traf_events[] = {
    &job_started_event,       &job_done_event,          &job_aborted_event,
    &job_ended_event,         &job_error_event,         &session_changed_event,
    &threshold_crossed_event, &threshold_cleared_event, NULL,
};

void events_declare(const struct tree_node *session_table, const struct tree_node *job_table)
{
    for (const struct tree_event_type *const *type = traf_events; *type; type++)
        ((struct tree_event_type *)*type)->subject =
            *type == &session_changed_event ? session_table : job_table;
}

bool job_set_error(struct job *job, enum traf_code code, const char *particulars)
{
    struct error error = {""};
    if (code)
        traf_code_explain(&error, code, "%s", particulars);
    if (strcmp(error.text, job->last_error ? job->last_error : "") == 0)
        return false;
    free(job->last_error);
    job->last_error = code ? alloc_text(error.text) : NULL;
    job->error_code = code;
    return true;
}

void job_announce_error(struct job *job)
{
    tree_raise(job_traf(job)->tree, &job_error_event, job, "job %u: %s", job->id, job->last_error);
}
