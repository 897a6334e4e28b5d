/* The writer of the session table, which edits.h declares. */
#include "base/text.h"
#include "traf/job/job_edits.h"
#include "traf/job/job_persist.h"
#include "traf/job/session.h"

static bool prepare_new_session(struct traf *traf, struct tree_txn *txn, struct tree_edit *edit,
                                struct tree_refusal *refusal)
{
    size_t count = tree_rows_count(&traf->sessions);
    uint32_t next = traf->next_session_id;
    for (const struct tree_edit *each = txn->first; each != edit; each = each->next) {
        if (each->target->writer == &session_writer && each->action == TREE_CREATE) {
            count++;
            next = edit_id(each) >= next ? edit_id(each) + 1 : next;
        }
    }
    if (count >= SESSIONS_MAX)
        return tree_refuse(refusal, TREE_LIMIT, 0, "there are %d sessions, the limit; end some",
                           SESSIONS_MAX);
    return edit_claim_id(
        txn, edit, (uint32_t)edit_number_or(edit, SESSION_COLUMN_ID, session_free_id(traf, next)),
        refusal);
}

static bool check_session_service(const struct tree_edit *edit, struct tree_refusal *refusal)
{
    const struct session *session = edit->row;
    enum traf_command command = edit_command(edit);
    if (!tree_edit_suspends(edit, session && session->suspended))
        return true;
    if (command == TRAF_START)
        return tree_refuse(refusal, TREE_TRANSITION, SESSION_COLUMN_COMMAND,
                           "the session is not in service; set its rowStatus to active");
    if (session && (session->user || session->id == SESSION_PERMANENT))
        return tree_refuse(refusal, TREE_FORBIDDEN, SESSION_COLUMN_ROW_STATUS,
                           "session %u is always in service", session->id);
    if (session && !command &&
        (session->state == SESSION_STARTED || session->state == SESSION_ACTIVE))
        return tree_refuse(refusal, TREE_INCONSISTENT, SESSION_COLUMN_ROW_STATUS,
                           "session %u is started; abort it first", session->id);
    return true;
}

static bool prepare_session(void *context, struct tree_txn *txn, struct tree_edit *edit,
                            struct tree_refusal *refusal)
{
    const struct session *session = edit->row;
    enum traf_command command = edit_command(edit);
    if (!edit_check_command(edit, SESSION_COLUMN_COMMAND, refusal) ||
        !check_session_service(edit, refusal))
        return false;
    if (!session)
        return prepare_new_session(context, txn, edit, refusal);
    if (command == TRAF_NO_COMMAND)
        return true;
    enum traf_code code = session_transition(session->state, command).error;
    if (code)
        return tree_refuse(refusal, TREE_TRANSITION, SESSION_COLUMN_COMMAND, "%s",
                           traf_code_text(code));
    if (command == TRAF_END && session->id == SESSION_PERMANENT)
        return tree_refuse(refusal, TREE_FORBIDDEN, SESSION_COLUMN_COMMAND,
                           "session 1 cannot be ended; abort it to end its running jobs");
    if (command == TRAF_START)
        return true;
    if (job_edits_touch_session(txn->first, session->id, false))
        return edit_refuse_mixed_request(session->id, refusal);
    if (job_edits_touch_session(tree_txn_rival(txn), session->id, true))
        return tree_txn_busy(refusal);
    size_t count = 0;
    for (const struct job *job = session_ends_jobs(session, command) ? LIST_FIRST(&session->jobs)
                                                                     : NULL;
         job; job = LIST_NEXT(job, in_session), count++)
        if (job->settings.persistent)
            persist_forget(txn, job->id);
    /* Its jobs may finish by themselves before the commit, and must still go. */
    edit->plan = count ? edit : NULL;
    edit->is_long = count > TREE_SLICE;
    return true;
}

static bool lead_in_session(void *context UNUSED, struct tree_txn *txn, struct tree_edit *edit)
{
    return !edit->row || !edit->is_long || session_end_jobs(edit->row, TREE_SLICE, txn->manager);
}

static void commit_session(void *context, struct tree_txn *txn, struct tree_edit *edit)
{
    struct session *session = edit->row;
    const struct tree_value *owner = tree_edit_value(edit, SESSION_COLUMN_OWNER);
    if (session && owner)
        text_copy(session->owner, sizeof session->owner, owner->text);
    if (edit->action == TREE_CREATE && !session_find(context, edit_id(edit))) {
        session = session_add(context, edit_id(edit), owner ? owner->text : txn->manager);
        session_announce(session, "defined", txn->manager);
    }
    if (session)
        session->suspended = tree_edit_suspends(edit, session->suspended);
    if (session && edit->plan)
        session_end_jobs(session, SIZE_MAX, txn->manager);
    if (session && edit_command(edit) != TRAF_NO_COMMAND)
        session_command(session, edit_command(edit), txn->manager);
}

const struct tree_writer session_writer = {
    .prepare = prepare_session,
    .commit = commit_session,
    .lead_in = lead_in_session,
    .creates = true,
    .deletes = true,
};
