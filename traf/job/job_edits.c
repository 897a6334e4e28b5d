#include "traf/job/job_edits.h"

#include <stdlib.h>
#include <string.h>

#include "traf/job/driver.h"
#include "traf/job/job.h"
#include "traf/job/job_persist.h"
#include "traf/job/names.h"
#include "traf/job/runner.h"
#include "traf/job/setting_columns.h"

struct job_plan {
    uint32_t session, former_session; /* the second is 0 for a new job */
    enum traf_command command;
    bool restarts;        /* a driver's start, which first aborts and resets the job */
    enum job_state state; /* that it will have, and is saved with */
    struct job_settings settings;
};

static uint32_t session_of(const struct tree_edit *job_edit)
{
    const struct job *job = job_edit->row;
    if (job_edit->prepared)
        return ((const struct job_plan *)job_edit->plan)->session;
    return (uint32_t)edit_number_or(job_edit, COLUMN_SESSION,
                                    job ? job->session->id : SESSION_PERMANENT);
}

static uint32_t former_session_of(const struct tree_edit *job_edit)
{
    const struct job *job = job_edit->row;
    if (job_edit->prepared)
        return ((const struct job_plan *)job_edit->plan)->former_session;
    return job ? job->session->id : 0;
}

bool job_edits_touch_session(const struct tree_edit *each, uint32_t session, bool only_prepared)
{
    for (; each; each = each->next)
        if (each->target->writer == &job_writer && (each->prepared || !only_prepared) &&
            (session_of(each) == session || former_session_of(each) == session))
            return true;
    return false;
}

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
                           "job %u must stay in its session", edit_id(edit));
    if (session && session->user &&
        (joins || plan->settings.persistent || plan->settings.suspended))
        return tree_refuse(refusal, TREE_FORBIDDEN, joins ? COLUMN_SESSION : COLUMN_PERSISTENT,
                           "session %u belongs to an IEN 172 user, and goes when that user does",
                           session->id);
    if ((running || (session && plan->command != TRAF_START)) && !edit->is_part)
        return true;
    const struct tree_edit *earlier = edit_find_earlier(txn, edit, &session_writer, plan->session);
    /* A session's edit has seen every other edit of its jobs, but not the parts that came later. */
    if (edit->is_part && earlier && edit_command(earlier) >= TRAF_ABORT)
        return edit_refuse_mixed_request(plan->session, refusal);
    if (!session && !earlier)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SESSION, "there is no session %u",
                           plan->session);
    bool starts = running || (earlier && edit_command(earlier) == TRAF_START);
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
    uint32_t id = (uint32_t)edit_number_or(edit, COLUMN_ID, next);
    if (!job_check_room(traf, 1, refusal) || !edit_claim_id(txn, edit, id, refusal) ||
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
        persist_keep(txn, edit_id(edit), plan->session, plan->state, &plan->settings);
    else if (job && job->settings.persistent)
        persist_forget(txn, job->id);
}

static bool prepare_job(void *context, struct tree_txn *txn, struct tree_edit *edit,
                        struct tree_refusal *refusal)
{
    struct traf *traf = context;
    const struct job *job = edit->row;
    struct job_plan plan = {session_of(edit), former_session_of(edit), edit_command(edit),
                            .settings = job ? settings_copy(&job->settings) : settings_default()};
    plan.restarts = job && edit->is_part && plan.command == TRAF_START;
    settings_apply(&plan.settings, edit);
    plan.settings.suspended = tree_edit_suspends(edit, plan.settings.suspended);
    if (!edit_check_command(edit, COLUMN_COMMAND, refusal) ||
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
        job = job_add(session_find(traf, plan->session), edit_id(edit), &plan->settings, false);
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
