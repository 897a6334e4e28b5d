#include "traf/job/session.h"

#include <stdlib.h>

#include "base/bytes.h"
#include "base/text.h"
#include "traf/job/events.h"
#include "traf/job/job.h"
#include "traf/job/runner.h"

uint32_t session_free_id(const struct traf *traf, uint32_t from)
{
    while (from > INT32_MAX || session_find(traf, from))
        from = from > INT32_MAX ? SESSION_PERMANENT : from + 1;
    return from;
}

struct session *session_add(struct traf *traf, uint32_t id, const char *owner)
{
    struct session *session = alloc_zero(1, sizeof *session);
    session->traf = traf;
    session->id = id;
    session->state = SESSION_DEFINED;
    text_copy(session->owner, sizeof session->owner, owner);
    tree_rows_insert(&traf->sessions, session);
    if (id >= traf->next_session_id)
        traf->next_session_id = id + 1;
    return session;
}

void session_announce(struct session *session, const char *verb, const char *manager)
{
    tree_raise(session->traf->tree, &session_changed_event, session, "session %u %s by %s",
               session->id, verb, manager ? manager : session->owner);
}

struct session *session_open(struct traf *traf, const char *owner, const struct session_user *user,
                             void *context)
{
    if (tree_rows_count(&traf->sessions) >= SESSIONS_MAX)
        return NULL;
    struct session *session =
        session_add(traf, session_free_id(traf, traf->next_session_id), owner);
    session->user = user;
    session->user_context = context;
    session_announce(session, "defined", NULL);
    return session;
}

static void prepare_to_end_jobs(struct session *session, size_t most)
{
    for (struct job *job = LIST_FIRST(&session->jobs); job && most--;
         job = LIST_NEXT(job, in_session))
        runner_prepare_stop(job);
}

bool session_end_jobs(struct session *session, size_t most, const char *manager)
{
    prepare_to_end_jobs(session, most);
    while (!LIST_EMPTY(&session->jobs) && most--)
        job_apply(LIST_FIRST(&session->jobs), TRAF_END, manager);
    return LIST_EMPTY(&session->jobs);
}

void session_free(struct session *session)
{
    prepare_to_end_jobs(session, SIZE_MAX);
    while (!LIST_EMPTY(&session->jobs))
        job_free(LIST_FIRST(&session->jobs));
    tree_rows_remove(&session->traf->sessions, session);
    free(session);
}

bool session_ends_jobs(const struct session *session, enum traf_command command)
{
    return command == TRAF_END || (command == TRAF_ABORT && session->state == SESSION_ACTIVE);
}

enum traf_code session_command(struct session *session, enum traf_command command,
                               const char *manager)
{
    static const char *const verbs[] = {
        [TRAF_START] = "started", [TRAF_ABORT] = "aborted", [TRAF_END] = "ended"};
    struct transition transition = session_transition(session->state, command);
    if (transition.error)
        return transition.error;
    if (session_ends_jobs(session, command))
        session_end_jobs(session, SIZE_MAX, manager);
    if (command != TRAF_END)
        session->state = transition.state;
    session_announce(session, verbs[command], manager);
    if (manager && session->user)
        session->user->session_news(session->user_context, command);
    if (command == TRAF_END)
        session_free(session);
    return TRAF_OK;
}

void session_vector(const struct session *session, uint8_t out[SESSION_VECTOR_SIZE])
{
    static const unsigned state_bits[SESSION_ENDED + 1] = {
        [SESSION_STARTED] = SESSION_BIT_IDLE,
        [SESSION_ACTIVE] = SESSION_BIT_ACTIVE,
        [SESSION_ABORTED] = SESSION_BIT_ABORTED,
    };
    struct writer writer = writer_of(out, SESSION_VECTOR_SIZE);
    writer_le(&writer, 2, SESSION_BIT_DEFINED | state_bits[session->state]);
    writer_le(&writer, 2, session->tcp_state);
}
