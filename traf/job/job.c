#include "traf/job/job.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "traf/job/alarm_persist.h"
#include "traf/job/delay_buckets.h"
#include "traf/job/driver.h"
#include "traf/job/events.h"
#include "traf/job/history.h"
#include "traf/job/job_persist.h"
#include "traf/job/names.h"
#include "traf/job/runner.h"
#include "traf/job/summary.h"
#include "traf/job/vector_figures.h"

/* A manager may pick an id this high without using up all the ids below it. */
#define ID_FAR (UINT32_C(1) << 30)

#define MS_A_TENTH 100

bool job_check(const struct traf *traf, const struct job_settings *settings,
               struct tree_refusal *refusal)
{
    const struct carrier *carrier = settings_type(settings)->carrier;
    struct address peer;
    if (!settings_check(settings, refusal))
        return false;
    if (settings_key(settings) && !keyring_find(settings_key(settings), NULL, &refusal->error)) {
        refusal->fault = TREE_INCONSISTENT;
        refusal->column = COLUMN_KEY;
        return false;
    }
    refusal->fault = carrier ? TREE_INCONSISTENT : TREE_FORBIDDEN;
    refusal->column = COLUMN_HOST;
    if (carrier)
        return carrier->check(&settings->run, &refusal->error);
    return !settings_numeric_host(settings, &peer) ||
           engine_allows(traf->engine, &settings->run, &peer, &refusal->error);
}

bool job_check_session(uint32_t id, enum session_state state, struct tree_refusal *refusal)
{
    return state == SESSION_STARTED || state == SESSION_ACTIVE ||
           tree_refuse(refusal, TREE_TRANSITION, COLUMN_COMMAND,
                       "session %u is not started; start it before its jobs", id);
}

/* A session is active while one of its jobs is started. */
static void count_in_session(struct session *session, bool started)
{
    session->started_jobs += started ? 1 : -1;
    session->state = session->started_jobs ? SESSION_ACTIVE : SESSION_STARTED;
}

bool job_check_room(const struct traf *traf, size_t more, struct tree_refusal *refusal)
{
    if (tree_rows_count(&traf->jobs) + traf->planned_jobs + more > JOBS_MAX)
        return tree_refuse(refusal, TREE_LIMIT, 0, "%s: the limit is %d; end some",
                           traf_code_text(TRAF_S12), JOBS_MAX);
    if (traf->next_job_id > INT32_MAX - 2 * JOBS_MAX)
        return tree_refuse(refusal, TREE_LIMIT, 0, "%s: every id has been used",
                           traf_code_text(TRAF_S12));
    return true;
}

bool job_check_command(const struct job *job, enum traf_command command,
                       struct tree_refusal *refusal)
{
    enum traf_code code =
        command == TRAF_RESET ? TRAF_OK : job_transition(job->state, command).error;
    if (code)
        return tree_refuse(refusal, TREE_TRANSITION, COLUMN_COMMAND, "%s", traf_code_text(code));
    if (command == TRAF_START && job->awaits_reset)
        return tree_refuse(refusal, TREE_TRANSITION, COLUMN_COMMAND,
                           "%s: it had an error, and needs a reset before it starts again",
                           traf_code_text(TRAF_J15));
    return true;
}

enum tree_row_status job_row_status(const struct job *job)
{
    if (!job->settings.suspended)
        return TREE_ACTIVE;
    return *job->settings.run.host ? TREE_NOT_IN_SERVICE : TREE_NOT_READY;
}

uint32_t job_next_id(const struct traf *traf)
{
    uint32_t id =
        (uint32_t)max_of(traf->next_job_id, traf->planned_jobs ? traf->planned_next_id : 0);
    while (job_find(traf, id))
        id++;
    return id;
}

uint32_t job_id_after(uint32_t next, uint32_t id)
{
    return id >= next && (id < ID_FAR || id - next <= JOBS_MAX) ? id + 1 : next;
}

/* Starts or stops the job's runs as the new state asks. */
static void enter(struct job *job, enum job_state state)
{
    struct traf *traf = job->session->traf;
    bool starts = state == JOB_STARTED;
    if (starts)
        runner_start(job);
    else
        runner_stop(job);
    if (starts != (job->state == JOB_STARTED)) {
        traf->started_jobs += starts ? 1 : -1;
        if (job->settings.interval_ms)
            traf->repeating_jobs += starts ? 1 : -1;
        count_in_session(job->session, starts);
    }
    job->state = state;
    summary_update(job);
}

static void tell_user(struct job *job, enum job_news news)
{
    if (job->session->user)
        job->session->user->job_news(job->session->user_context, job, news);
}

static void complete(struct job *job)
{
    char received[48] = "";
    enter(job, JOB_DONE);
    persist_note_state(job);
    const struct run_results *results = &runner_results(job)->common;
    if (results->received != NOT_MEASURED)
        snprintf(received, sizeof received, ", %" PRId64 " received", results->received);
    job_raise(job, &job_done_event, " done: %" PRId64 " sent%s", results->sent, received);
    tell_user(job, JOB_NEWS_DONE);
}

static void fail(struct job *job)
{
    enter(job, JOB_ABORTED);
    job->awaits_reset = true;
    persist_note_state(job);
    job_announce_error(job);
    tell_user(job, JOB_NEWS_FAILED);
}

void job_stopped(struct job *job, bool failed)
{
    if (failed)
        fail(job);
    else
        complete(job);
}

static void enter_indexes(struct job *job)
{
    struct job_watcher *watcher = job_traf(job)->job_watcher;
    names_add(job);
    if (watcher)
        watcher->added(watcher, job);
}

static void leave_indexes(struct job *job)
{
    struct job_watcher *watcher = job_traf(job)->job_watcher;
    if (watcher)
        watcher->removed(watcher, job);
    names_remove(job);
}

struct job *job_add(struct session *session, uint32_t id, const struct job_settings *settings,
                    bool declared)
{
    struct traf *traf = session->traf;
    struct job *job = alloc_zero(1, sizeof *job);
    job->session = session;
    job->id = id;
    job->state = JOB_DEFINED;
    job->declared = declared;
    job->settings = settings_copy(settings);
    job->health = HEALTH_UNKNOWN;
    tree_rows_insert(&traf->jobs, job);
    enter_indexes(job);
    LIST_INSERT_HEAD(&session->jobs, job, in_session);
    traf->next_job_id = job_id_after(traf->next_job_id, id);
    traf->tree->generation++;
    return job;
}

struct job *job_define(struct session *session, const struct job_settings *settings,
                       struct tree_refusal *refusal)
{
    struct traf *traf = session->traf;
    if (!job_check_room(traf, 1, refusal) || !job_check(traf, settings, refusal))
        return NULL;
    struct job *job = job_add(session, job_next_id(traf), settings, false);
    persist_reserve_ids(traf);
    return job;
}

void job_configure(struct job *job, const struct job_settings *settings)
{
    bool relisted = strcmp(job->settings.name, settings->name) != 0 ||
                    job->settings.protocol != settings->protocol;
    if (relisted)
        leave_indexes(job);
    settings_assign(&job->settings, settings, job->state == JOB_STARTED);
    if (relisted)
        enter_indexes(job);
    history_trim(job, settings->history);
}

void job_move(struct job *job, struct session *session)
{
    LIST_REMOVE(job, in_session);
    job->session = session;
    LIST_INSERT_HEAD(&session->jobs, job, in_session);
}

void job_free(struct job *job)
{
    struct traf *traf = job->session->traf;
    enter(job, JOB_ENDED);
    runner_release(job);
    latest_clear(job);
    delay_buckets_clear(job);
    history_trim(job, 0);
    leave_indexes(job);
    tree_rows_remove(&traf->jobs, job);
    LIST_REMOVE(job, in_session);
    settings_release(&job->settings);
    free(job->last_error);
    free(job);
}

void job_apply(struct job *job, enum traf_command command, const char *manager)
{
    static const struct {
        const struct tree_event_type *event;
        enum job_news news;
        const char *verb;
    } outcomes[] = {
        [TRAF_START] = {&job_started_event, JOB_NEWS_STARTED, "started"},
        [TRAF_ABORT] = {&job_aborted_event, JOB_NEWS_ABORTED, "aborted"},
        [TRAF_END] = {&job_ended_event, JOB_NEWS_ENDED, "ended"},
    };
    if (command == TRAF_RESET) {
        job->awaits_reset = false;
        job_traf(job)->tree->generation++;
        return;
    }
    if (command == TRAF_START)
        job_set_error(job, &(struct run_error){0});
    if (command != TRAF_END)
        enter(job, job_transition(job->state, command).state);
    else if (job->state == JOB_STARTED)
        enter(job, JOB_ABORTED);
    job_raise(job, outcomes[command].event, " %s by %s", outcomes[command].verb,
              manager ? manager : job->session->owner);
    if (manager)
        tell_user(job, outcomes[command].news);
    if (job_driver(job))
        job_driver(job)->ops->commanded(job_driver(job), command);
    if (command == TRAF_END) {
        alarm_persist_forget(job);
        if (job->declared)
            persist_declared_ended(job);
        job_free(job);
    }
}

bool job_command(struct job *job, enum traf_command command, const char *manager,
                 struct tree_refusal *refusal)
{
    struct session *session = job->session;
    if (!job_check_command(job, command, refusal))
        return false;
    if (command == TRAF_START && !(job_check_session(session->id, session->state, refusal) &&
                                   job_check(session->traf, &job->settings, refusal)))
        return false;
    job_apply(job, command, manager);
    return true;
}

static unsigned state_word(const struct job *job)
{
    static const unsigned state_bits[JOB_ENDED + 1] = {
        [JOB_STARTED] = JOB_BIT_STARTED,
        [JOB_ABORTED] = JOB_BIT_ABORTED,
        [JOB_DONE] = JOB_BIT_DONE,
    };
    bool active = job->runner.stage != RUNNER_IDLE;
    bool connects = settings_type(&job->settings)->reconnects;
    return JOB_BIT_DEFINED | state_bits[job->state] | (connects ? 0 : JOB_BIT_ECHO_DELAY) |
           (active ? JOB_BIT_ACTIVE : 0) | (job->awaits_reset ? JOB_BIT_ERROR_SENT : 0) |
           (active && connects ? JOB_BIT_RESTART : 0);
}

static int64_t tenths_left(const struct job *job)
{
    int64_t left = job->settings.run.duration_ms;
    if (job->state != JOB_DEFINED && job->runner.stage == RUNNER_IDLE)
        return 0;
    left -= max_of(runner_results(job)->common.elapsed, 0);
    return left > 0 ? (left + MS_A_TENTH - 1) / MS_A_TENTH : 0;
}

void job_vector(struct job *job, uint8_t out[JOB_VECTOR_SIZE])
{
    runner_refresh(job);
    const struct run_results *results = &runner_results(job)->common;
    int64_t queued = job->runner.run && results->received != NOT_MEASURED
                         ? results->sent - results->received - results->lost
                         : 0;
    const int64_t figures[IEN172_FIGURES] = {
        [IEN172_SENT] = results->sent,         [IEN172_LOST] = results->lost,
        [IEN172_DELAY_MIN] = results->rtt_min, [IEN172_DELAY_MEAN] = results->rtt_mean,
        [IEN172_DELAY_MAX] = results->rtt_max,
    };
    struct writer writer = writer_of(out, JOB_VECTOR_SIZE);
    writer_le(&writer, 2, state_word(job));
    writer_le(&writer, 2, runner_tcp_state(job));
    vector_figures_write(&writer, figures);
    writer_le(&writer, 4, (uint64_t)tenths_left(job));
    writer_zeros(&writer, 2 + 2); /* an unused word, and the queue's pointer */
    writer_le(&writer, 2, (uint64_t)(queued < UINT16_MAX ? queued : UINT16_MAX));
    writer_zeros(&writer, JOB_VECTOR_SIZE - writer.at);
}
