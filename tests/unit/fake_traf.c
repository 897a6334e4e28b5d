#include "tests/unit/fake_traf.h"

#include <stdlib.h>
#include <string.h>

struct session *session_open(struct traf *traf UNUSED, const char *owner UNUSED,
                             const struct session_user *user, void *context)
{
    struct session *session = alloc_zero(1, sizeof *session);
    *session = (struct session){.state = SESSION_DEFINED, .user = user, .user_context = context};
    return session;
}

static void tell(struct job *job, enum job_news news)
{
    job->session->user->job_news(job->session->user_context, job, news);
}

static void move(struct job *job, enum job_state state)
{
    struct session *session = job->session;
    session->started_jobs += (state == JOB_STARTED) - (job->state == JOB_STARTED);
    if (session->state == SESSION_STARTED || session->state == SESSION_ACTIVE)
        session->state = session->started_jobs ? SESSION_ACTIVE : SESSION_STARTED;
    job->state = state;
    if (state == JOB_ENDED) {
        LIST_REMOVE(job, in_session);
        settings_release(&job->settings);
        free(job);
    }
}

bool session_ends_jobs(const struct session *session, enum traf_command command)
{
    return command == TRAF_END || (command == TRAF_ABORT && session->state == SESSION_ACTIVE);
}

enum traf_code session_command(struct session *session, enum traf_command command,
                               const char *manager)
{
    struct transition cell = session_transition(session->state, command);
    if (cell.error)
        return cell.error;
    struct job *next = LIST_FIRST(&session->jobs);
    bool ends_jobs = session_ends_jobs(session, command);
    for (struct job *job = next; job && ends_jobs; job = next) {
        next = LIST_NEXT(job, in_session);
        if (manager)
            tell(job, JOB_NEWS_ENDED);
        move(job, JOB_ENDED);
    }
    session->state = cell.state;
    if (manager)
        session->user->session_news(session->user_context, command);
    if (command == TRAF_END)
        free(session);
    return TRAF_OK;
}

void session_vector(const struct session *session, uint8_t out[SESSION_VECTOR_SIZE])
{
    memset(out, session->state, SESSION_VECTOR_SIZE);
}

struct job *job_define(struct session *session, const struct job_settings *settings,
                       struct tree_refusal *refusal)
{
    if (settings->run.size_min > settings->run.size_max) {
        error_write(&refusal->error, "%s has its sizes backwards", settings->comment);
        return NULL;
    }
    struct job *job = alloc_zero(1, sizeof *job);
    job->session = session;
    job->state = JOB_DEFINED;
    job->settings = settings_copy(settings);
    LIST_INSERT_HEAD(&session->jobs, job, in_session);
    return job;
}

bool job_command(struct job *job, enum traf_command command, const char *manager,
                 struct tree_refusal *refusal)
{
    if (command == TRAF_RESET)
        return true;
    struct transition cell = job_transition(job->state, command);
    if (cell.error)
        return error_set(&refusal->error, "%s", traf_code_text(cell.error));
    if (manager)
        tell(job, JOB_NEWS_STARTED + (command - TRAF_START));
    move(job, cell.state);
    return true;
}

void job_vector(struct job *job, uint8_t out[JOB_VECTOR_SIZE])
{
    memset(out, job->state, JOB_VECTOR_SIZE);
}

void fake_job_finish(struct job *job, enum traf_code code)
{
    job->error_code = code;
    job->last_error = (char *)traf_code_text(code);
    move(job, code ? JOB_ABORTED : JOB_DONE);
    tell(job, code ? JOB_NEWS_FAILED : JOB_NEWS_DONE);
}
