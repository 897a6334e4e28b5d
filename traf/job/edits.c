#include "traf/job/edits.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "traf/job/driver.h"
#include "traf/job/job.h"
#include "traf/job/job_persist.h"
#include "traf/job/names.h"
#include "traf/job/runner.h"
#include "traf/job/session.h"
#include "traf/job/setting_columns.h"

enum session_column {
    SESSION_COLUMN_ID = 1,
    SESSION_COLUMN_COMMAND = 3,
    SESSION_COLUMN_OWNER = 5,
    SESSION_COLUMN_ROW_STATUS = 6,
};

struct job_plan {
    uint32_t session, former_session; /* the second is 0 for a new job */
    enum traf_command command;
    bool restarts;        /* a driver's start, which first aborts and resets the job */
    enum job_state state; /* that it will have, and is saved with */
    struct job_settings settings;
};

static int64_t number_or(const struct tree_edit *edit, uint32_t column, int64_t otherwise)
{
    const struct tree_value *value = tree_edit_value(edit, column);
    return value ? value->number : otherwise;
}

static uint32_t id_of(const struct tree_edit *edit)
{
    return edit->key.parts[0];
}

static enum traf_command command_of(const struct tree_edit *edit)
{
    uint32_t column = edit->target->writer == &job_writer ? COLUMN_COMMAND : SESSION_COLUMN_COMMAND;
    return edit->action == TREE_DELETE ? TRAF_END : number_or(edit, column, TRAF_NO_COMMAND);
}

static bool check_command_given(const struct tree_edit *edit, uint32_t column,
                                struct tree_refusal *refusal)
{
    if (tree_edit_value(edit, column) && command_of(edit) == TRAF_NO_COMMAND)
        return tree_refuse(refusal, TREE_WRONG_VALUE, column, "0 is not a command");
    if (edit->action == TREE_CREATE && command_of(edit) == TRAF_END)
        return tree_refuse(refusal, TREE_INCONSISTENT, column,
                           "an entry cannot be created and ended at once");
    return true;
}

/* The edit before `edit` that concerns a row of that writer's table, or NULL. */
static const struct tree_edit *earlier_edit(const struct tree_txn *txn,
                                            const struct tree_edit *edit,
                                            const struct tree_writer *writer, uint32_t id)
{
    for (const struct tree_edit *each = txn->first; each != edit; each = each->next)
        if (each->target->writer == writer && id_of(each) == id)
            return each;
    return NULL;
}

/* Sets the key of a new row, unless a row or an earlier edit has that id. */
static bool claim_id(const struct tree_txn *txn, struct tree_edit *edit, uint32_t id,
                     struct tree_refusal *refusal)
{
    if (tree_rows_find_number(tree_table_rows(edit->target), id) ||
        earlier_edit(txn, edit, edit->target->writer, id))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_ID, "%s %u exists already",
                           tree_entry(edit->target)->name, id);
    edit->key = (struct tree_key){.length = 1, .parts = {id}};
    return true;
}

static uint32_t session_of(const struct tree_edit *job_edit)
{
    const struct job *job = job_edit->row;
    if (job_edit->prepared)
        return ((const struct job_plan *)job_edit->plan)->session;
    return (uint32_t)number_or(job_edit, COLUMN_SESSION,
                               job ? job->session->id : SESSION_PERMANENT);
}

static uint32_t former_session_of(const struct tree_edit *job_edit)
{
    const struct job *job = job_edit->row;
    if (job_edit->prepared)
        return ((const struct job_plan *)job_edit->plan)->former_session;
    return job ? job->session->id : 0;
}

/* Whether one of the edits from `each` on changes a job of that session. */
static bool changes_jobs_of(const struct tree_edit *each, uint32_t session, bool only_prepared)
{
    for (; each; each = each->next)
        if (each->target->writer == &job_writer && (each->prepared || !only_prepared) &&
            (session_of(each) == session || former_session_of(each) == session))
            return true;
    return false;
}

static bool refuse_mixed_request(uint32_t session, struct tree_refusal *refusal)
{
    return tree_refuse(refusal, TREE_INCONSISTENT, SESSION_COLUMN_COMMAND,
                       "one request cannot both stop session %u and change its jobs", session);
}

static bool prepare_new_session(struct traf *traf, struct tree_txn *txn, struct tree_edit *edit,
                                struct tree_refusal *refusal)
{
    size_t count = tree_rows_count(&traf->sessions);
    uint32_t next = traf->next_session_id;
    for (const struct tree_edit *each = txn->first; each != edit; each = each->next) {
        if (each->target->writer == &session_writer && each->action == TREE_CREATE) {
            count++;
            next = id_of(each) >= next ? id_of(each) + 1 : next;
        }
    }
    if (count >= SESSIONS_MAX)
        return tree_refuse(refusal, TREE_LIMIT, 0, "there are %d sessions, the limit; end some",
                           SESSIONS_MAX);
    return claim_id(txn, edit,
                    (uint32_t)number_or(edit, SESSION_COLUMN_ID, session_free_id(traf, next)),
                    refusal);
}

static bool check_session_service(const struct tree_edit *edit, struct tree_refusal *refusal)
{
    const struct session *session = edit->row;
    enum traf_command command = command_of(edit);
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
    enum traf_command command = command_of(edit);
    if (!check_command_given(edit, SESSION_COLUMN_COMMAND, refusal) ||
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
    if (changes_jobs_of(txn->first, session->id, false))
        return refuse_mixed_request(session->id, refusal);
    if (changes_jobs_of(tree_txn_rival(txn), session->id, true))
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
    if (edit->action == TREE_CREATE && !session_find(context, id_of(edit))) {
        session = session_add(context, id_of(edit), owner ? owner->text : txn->manager);
        session_announce(session, "defined", txn->manager);
    }
    if (session)
        session->suspended = tree_edit_suspends(edit, session->suspended);
    if (session && edit->plan)
        session_end_jobs(session, SIZE_MAX, txn->manager);
    if (session && command_of(edit) != TRAF_NO_COMMAND)
        session_command(session, command_of(edit), txn->manager);
}

const struct tree_writer session_writer = {
    .prepare = prepare_session,
    .commit = commit_session,
    .lead_in = lead_in_session,
    .creates = true,
    .deletes = true,
};

/* Whether the job's session, as the earlier edits leave it, can take the plan. */
static bool check_session(const struct traf *traf, const struct tree_txn *txn,
                          const struct tree_edit *edit, const struct job_plan *plan,
                          struct tree_refusal *refusal)
{
    const struct session *session = session_find(traf, plan->session);
    bool running =
        session && (session->state == SESSION_STARTED || session->state == SESSION_ACTIVE);
    const struct tree_node *sessions = tree_child_named(edit->target->parent, "sessions");
    if (tree_txn_is_claimed(txn, sessions, &(struct tree_key){1, {plan->session}}) ||
        tree_txn_is_claimed(txn, sessions, &(struct tree_key){1, {plan->former_session}}))
        return tree_txn_busy(refusal);
    bool joins = plan->session != plan->former_session;
    if (joins && edit->row && job_driver(edit->row))
        return tree_refuse(refusal, TREE_FORBIDDEN, COLUMN_SESSION,
                           "job %u must stay in its session", id_of(edit));
    if (session && session->user &&
        (joins || plan->settings.persistent || plan->settings.suspended))
        return tree_refuse(refusal, TREE_FORBIDDEN, joins ? COLUMN_SESSION : COLUMN_PERSISTENT,
                           "session %u belongs to an IEN 172 user, and goes when that user does",
                           session->id);
    if ((running || (session && plan->command != TRAF_START)) && !edit->is_part)
        return true;
    const struct tree_edit *earlier = earlier_edit(txn, edit, &session_writer, plan->session);
    /* A session's edit has seen every other edit of its jobs, but not the parts that came later. */
    if (edit->is_part && earlier && command_of(earlier) >= TRAF_ABORT)
        return refuse_mixed_request(plan->session, refusal);
    if (!session && !earlier)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SESSION, "there is no session %u",
                           plan->session);
    bool starts = running || (earlier && command_of(earlier) == TRAF_START);
    return plan->command != TRAF_START ||
           job_check_session(plan->session, starts ? SESSION_STARTED : SESSION_DEFINED, refusal);
}

/* Of a job that is out of service, only a value that could never be right is refused. */
static bool check_suspended(const struct tree_edit *edit, const struct job_plan *plan,
                            struct tree_refusal *refusal)
{
    const struct job *job = edit->row;
    if (plan->command == TRAF_START)
        return tree_refuse(refusal, TREE_TRANSITION, COLUMN_COMMAND,
                           "the job is not in service; set its rowStatus to active");
    if (job && job->declared)
        return tree_refuse(refusal, TREE_FORBIDDEN, 0,
                           "job %u is of the configuration file, and is always in service",
                           job->id);
    if (job && job->state == JOB_STARTED && plan->command != TRAF_ABORT)
        return tree_refuse(refusal, TREE_INCONSISTENT, 0, "job %u is started; abort it first",
                           job->id);
    if (job && edit->row_status && !*plan->settings.run.host)
        return tree_refuse(refusal, TREE_INCONSISTENT, 0, "job %u is not ready; give it a host",
                           job->id);
    return settings_check(&plan->settings, refusal) || refusal->fault != TREE_WRONG_VALUE;
}

static bool check_change(const struct traf *traf, const struct tree_edit *edit,
                         const struct job_plan *plan, struct tree_refusal *refusal)
{
    const struct job *job = edit->row;
    if (plan->command && !plan->restarts && !job_check_command(job, plan->command, refusal))
        return false;
    const struct tree_node *changed = settings_difference(&job->settings, &plan->settings, false);
    const struct tree_node *fixed = settings_difference(&job->settings, &plan->settings, true);
    if (plan->command == TRAF_END)
        return true;
    if (job->unreadable)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_COMMAND,
                           "job %u could not be read from the saved state, and can only be ended",
                           job->id);
    if (changed && job->declared)
        return tree_refuse(refusal, TREE_FORBIDDEN, changed->number,
                           "job %u is \"%s\" of the configuration file; change it there", job->id,
                           job->settings.name);
    struct job_driver *driver = job_driver(job);
    if (driver && !edit->is_part && !driver->ops->may_change(driver, &plan->settings, refusal))
        return false;
    if (fixed && job->state == JOB_STARTED && plan->command != TRAF_ABORT && !plan->restarts)
        return tree_refuse(refusal, TREE_INCONSISTENT, fixed->number,
                           "%s cannot change while job %u is started; abort it first", fixed->name,
                           job->id);
    if (plan->settings.suspended)
        return check_suspended(edit, plan, refusal);
    if (fixed || plan->command == TRAF_START || job->settings.suspended)
        return job_check(traf, &plan->settings, refusal);
    return settings_check(&plan->settings, refusal);
}

/* Whether one of the edits from `each` on has planned a job with this name. */
static bool plans_name(const struct tree_edit *each, const char *name)
{
    for (; each; each = each->next)
        if (each->target->writer == &job_writer && each->prepared &&
            strcmp(((const struct job_plan *)each->plan)->settings.name, name) == 0)
            return true;
    return false;
}

/* A new name must be free now, and not be given by an earlier edit. */
static bool check_name(const struct traf *traf, const struct tree_txn *txn,
                       const struct tree_edit *edit, const char *name, struct tree_refusal *refusal)
{
    const struct job *job = edit->row;
    if (!*name || (job && strcmp(job->settings.name, name) == 0))
        return true;
    if (!name[strspn(name, "0123456789")])
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_NAME,
                           "the name %s could be taken for an id; put a letter in it", name);
    const struct job *holder = names_find(traf, name);
    if (holder)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_NAME,
                           "job %u already has the name \"%s\"", holder->id, name);
    if (plans_name(txn->first, name))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_NAME,
                           "two jobs cannot both have the name \"%s\"", name);
    return !plans_name(tree_txn_rival(txn), name) || tree_txn_busy(refusal);
}

static bool prepare_new_job(struct traf *traf, struct tree_txn *txn, struct tree_edit *edit,
                            const struct job_plan *plan, struct tree_refusal *refusal)
{
    uint32_t next = job_next_id(traf);
    uint32_t id = (uint32_t)number_or(edit, COLUMN_ID, next);
    if (!job_check_room(traf, 1, refusal) || !claim_id(txn, edit, id, refusal) ||
        !(plan->settings.suspended ? check_suspended(edit, plan, refusal)
                                   : job_check(traf, &plan->settings, refusal)))
        return false;
    traf->planned_next_id = job_id_after(next, id);
    traf->planned_jobs++;
    persist_claim_ids(traf, txn, traf->planned_next_id);
    return true;
}

static void plan_saving(struct tree_txn *txn, const struct tree_edit *edit, struct job_plan *plan)
{
    const struct job *job = edit->row;
    plan->state = job ? job->state : JOB_DEFINED;
    if (plan->restarts)
        plan->state = JOB_STARTED;
    else if (plan->command != TRAF_NO_COMMAND && plan->command != TRAF_RESET)
        plan->state = job_transition(plan->state, plan->command).state;
    if (plan->settings.persistent && plan->state != JOB_ENDED)
        persist_keep(txn, id_of(edit), plan->session, plan->state, &plan->settings);
    else if (job && job->settings.persistent)
        persist_forget(txn, job->id);
}

static bool prepare_job(void *context, struct tree_txn *txn, struct tree_edit *edit,
                        struct tree_refusal *refusal)
{
    struct traf *traf = context;
    const struct job *job = edit->row;
    struct job_plan plan = {session_of(edit), former_session_of(edit), command_of(edit),
                            .settings = job ? settings_copy(&job->settings) : settings_default()};
    plan.restarts = job && edit->is_part && plan.command == TRAF_START;
    settings_apply(&plan.settings, edit);
    plan.settings.suspended = tree_edit_suspends(edit, plan.settings.suspended);
    if (!check_command_given(edit, COLUMN_COMMAND, refusal) ||
        !check_session(traf, txn, edit, &plan, refusal) ||
        !check_name(traf, txn, edit, plan.settings.name, refusal) ||
        !(job ? check_change(traf, edit, &plan, refusal)
              : prepare_new_job(traf, txn, edit, &plan, refusal))) {
        settings_release(&plan.settings);
        return false;
    }
    plan_saving(txn, edit, &plan);
    edit->plan = alloc_zero(1, sizeof plan);
    *(struct job_plan *)edit->plan = plan;
    return true;
}

static void abandon_job(void *context, struct tree_edit *edit)
{
    if (edit->action == TREE_CREATE)
        ((struct traf *)context)->planned_jobs--;
    settings_release(&((struct job_plan *)edit->plan)->settings);
    free(edit->plan);
}

/* Lets the runs of a slice stop side by side. */
static bool lead_in_job(void *context UNUSED, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    const struct job_plan *plan = edit->plan;
    if (edit->row && (plan->command == TRAF_ABORT || plan->command == TRAF_END))
        runner_prepare_stop(edit->row);
    return true;
}

/* Since the plan was made, the job may have stopped by itself, or its IEN 172 user may have given
 * a command. A run starts with the new settings, and stops with the old. */
static void carry_out(struct job *job, const struct job_plan *plan, const char *manager)
{
    struct tree_refusal unused;
    enum traf_command command = plan->command;
    if (plan->restarts && job->state == JOB_STARTED)
        job_apply(job, TRAF_ABORT, manager);
    if (plan->restarts)
        job_apply(job, TRAF_RESET, manager);
    bool applies = command && job_check_command(job, command, &unused) &&
                   (command != TRAF_START || job_check_session(0, job->session->state, &unused));
    if (applies && command != TRAF_START)
        job_apply(job, command, manager);
    if (command == TRAF_END)
        return;
    if (job->state != JOB_STARTED || !job->session->user ||
        !settings_difference(&job->settings, &plan->settings, true))
        job_configure(job, &plan->settings);
    if (applies && command == TRAF_START)
        job_apply(job, command, manager);
    if (job->state != plan->state)
        persist_note_state(job);
}

static void commit_job(void *context, struct tree_txn *txn, struct tree_edit *edit)
{
    struct traf *traf = context;
    const struct job_plan *plan = edit->plan;
    struct job *job = edit->row;
    if (edit->action == TREE_CREATE) {
        job = job_add(session_find(traf, plan->session), id_of(edit), &plan->settings, false);
        persist_reserve_ids(traf);
    }
    if (job && job->session->id != plan->session)
        job_move(job, session_find(traf, plan->session));
    if (job)
        carry_out(job, plan, txn->manager);
    abandon_job(context, edit);
}

const struct tree_writer job_writer = {
    .prepare = prepare_job,
    .commit = commit_job,
    .abandon = abandon_job,
    .lead_in = lead_in_job,
    .creates = true,
    .deletes = true,
};

bool edits_read_command(const void *row UNUSED, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    return tree_value_number(value, TRAF_NO_COMMAND);
}
