#include "agent/snmp/disman/edits.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "agent/snmp/disman/columns.h"
#include "agent/snmp/disman/control.h"
#include "agent/snmp/disman/persist.h"
#include "agent/snmp/disman/test.h"
#include "agent/snmp/disman/type_oids.h"
#include "traf/job/job_table.h"
#include "tree/format.h"

struct test_plan {
    struct index_texts index;
    struct control control;
    struct fill *new_fill; /* the control's, until a test has taken it over */
    bool suspended;
    uint32_t job;
};

static bool gives(const struct mib *mib, const struct tree_edit *edit, size_t member)
{
    return tree_edit_value(edit, control_column(mib->kind, member));
}

static bool begin_new_row(struct mib *mib, struct tree_edit *edit, struct test_plan *plan,
                          struct tree_refusal *refusal)
{
    struct control_row row;
    index_set(&row, tree_edit_value(edit, COLUMN_OWNER)->text,
              tree_edit_value(edit, COLUMN_TEST_NAME)->text);
    index_add_to_key(&row, &edit->key);
    plan->index = index_get(&row);
    plan->control = mib->kind->defaults;
    if (!mib->traf->tree->store)
        plan->control.storage = STORAGE_VOLATILE;
    if (strcmp(plan->index.owner, OWN_OWNER) == 0)
        return tree_refuse(refusal, TREE_NO_CREATION, 0,
                           "the owner " OWN_OWNER
                           " is kept for the agent's own jobs; take another");
    return mib->tests + mib->planned_tests < TESTS_MAX ||
           tree_refuse(refusal, TREE_LIMIT, 0, "%sCtlTable has %d rows, the limit; destroy some",
                       mib->kind->name, TESTS_MAX);
}

static bool begin_change(const struct tree_txn *txn, const struct tree_edit *edit,
                         struct test_plan *plan, struct tree_refusal *refusal)
{
    const struct control_row *row = edit->row;
    if (!row->is_test)
        return tree_refuse(refusal, TREE_NOT_WRITABLE, 0,
                           "the rows of the owner " OWN_OWNER " only show the agent's own jobs");
    plan->index = index_get(row);
    plan->control = test_of(row)->control;
    plan->suspended = row->job->settings.suspended;
    return !tree_txn_find(txn, &job_table, row->job) ||
           tree_refuse(refusal, TREE_INCONSISTENT, 0,
                       "one request cannot change both job %u and its row", row->job->id);
}

/* Section 3.1.2 of the RFC lets a manager leave out the type of an IPv4 address. */
static void assume_type(struct inet_address *inet, bool type_given)
{
    if (!type_given && inet->type == INET_UNKNOWN && inet->address.length)
        inet->type = inet->address.length == sizeof(struct in6_addr) ? INET_IPV6 : INET_IPV4;
}

static bool apply_columns(const struct mib *mib, const struct tree_edit *edit,
                          struct test_plan *plan, struct tree_refusal *refusal)
{
    const struct mib_kind *kind = mib->kind;
    struct control *control = &plan->control;
    for (size_t i = 0; i < edit->count; i++) {
        const struct tree_setting *each = &edit->settings[i];
        if (!tree_is_index(each->leaf) &&
            !control_write(kind, control, each->leaf, &each->value, refusal))
            return false;
        if (each->leaf->offset == CONTROL_MEMBER(fill))
            plan->new_fill = control->fill;
    }
    assume_type(&control->target, gives(mib, edit, CONTROL_MEMBER(target.type)));
    assume_type(&control->source, gives(mib, edit, CONTROL_MEMBER(source.type)));
    if (control->storage == STORAGE_NON_VOLATILE && !mib->traf->tree->store)
        return tree_refuse(refusal, TREE_INCONSISTENT,
                           control_column(kind, CONTROL_MEMBER(storage)),
                           "the agent saves nothing; add \"state DIR\" to its configuration");
    if (control->if_index && gives(mib, edit, CONTROL_MEMBER(if_index)) &&
        !if_indextoname(control->if_index, (char[IF_NAMESIZE]){0}))
        return tree_refuse(refusal, TREE_INCONSISTENT,
                           control_column(kind, CONTROL_MEMBER(if_index)),
                           "no interface has the index %u", control->if_index);
    return control_check(kind, control, refusal);
}

static bool apply_row_status(const struct tree_edit *edit, struct test_plan *plan,
                             struct tree_refusal *refusal)
{
    const struct test *test = edit->row;
    plan->suspended = tree_edit_suspends(edit, plan->suspended);
    if (test && plan->suspended && test->oper == OPER_ENABLED &&
        plan->control.admin == ADMIN_ENABLED)
        return tree_refuse(refusal, TREE_INCONSISTENT, 0, "the test is running; disable it first");
    if (!plan->control.target.address.length && (!plan->suspended || (test && edit->row_status)))
        return tree_refuse(refusal, TREE_INCONSISTENT, 0, "the row needs a TargetAddress");
    return true;
}

/* Whether the job would send otherwise than it does. */
static bool changes_run(const struct job_values *values, const struct job *job)
{
    for (const struct job_value *item = values->items; item < values->items + values->count; item++)
        if (item->member != CONTROL_MEMBER(storage) && !job_value_holds(item, &job->settings))
            return true;
    return false;
}

/* A start of a job that is started begins it anew. */
static enum traf_command command_for(const struct mib *mib, const struct tree_edit *edit,
                                     const struct test_plan *plan, const struct job_values *values)
{
    const struct test *test = edit->row;
    bool started = test && test->row.job->state == JOB_STARTED;
    if (plan->suspended || plan->control.admin == ADMIN_DISABLED)
        return started ? TRAF_ABORT : TRAF_NO_COMMAND;
    if (!test || test->row.job->settings.suspended ||
        (gives(mib, edit, CONTROL_MEMBER(admin)) && test->oper != OPER_ENABLED))
        return TRAF_START;
    bool goes_on = started || plan->control.frequency;
    return goes_on && changes_run(values, test->row.job) ? TRAF_START : TRAF_NO_COMMAND;
}

/* For a setting that the MIB has no column for. A manager may change it on the job. */
static void give_text(const struct tree_txn *txn, struct tree_edit *part, const char *name,
                      const char *text)
{
    const struct tree_node *leaf = tree_child_named(&job_entry, name);
    struct tree_refusal unused;
    struct tree_value value;
    if (tree_parse(leaf, text, &value, &unused.error))
        tree_edit_set(txn, part, leaf, &value, &unused);
}

static bool fill_in_job_edit(const struct mib *mib, const struct tree_txn *txn,
                             struct tree_edit *part, const struct test_plan *plan,
                             const struct job_values *values, struct tree_refusal *refusal)
{
    const struct job *job = part->row;
    struct tree_value value;
    part->row_status = part->next->row_status;
    for (const struct job_value *item = values->items; item < values->items + values->count;
         item++) {
        bool is_protocol = item->leaf->number == COLUMN_PROTOCOL;
        if (is_protocol && job && job_value_holds(item, &job->settings))
            continue; /* to give it again would undo what a manager has set on the job */
        if (!tree_edit_set(txn, part, item->leaf, &item->value, refusal))
            return false;
        if (is_protocol && item->value.number == PROTOCOL_DNS) {
            give_text(txn, part, "query", ".");
            give_text(txn, part, "record", "ns");
        }
    }
    if (!job) {
        char comment[JOB_COMMENT_MAX + 1];
        snprintf(comment, sizeof comment, "%s %s/%s", mib->kind->name, plan->index.owner,
                 plan->index.name);
        give_text(txn, part, "comment", comment);
    }
    tree_value_number(&value, command_for(mib, part->next, plan, values));
    return !value.number ||
           tree_edit_set(txn, part, tree_child(&job_entry, COLUMN_COMMAND), &value, refusal);
}

/* Turns a refusal of the job into one of the row, and of the column behind that setting. */
static bool refuse_row(const struct mib *mib, const struct tree_edit *edit,
                       const struct job_values *values, struct tree_refusal *refusal)
{
    uint32_t setting = refusal->column;
    refusal->edit = edit;
    refusal->column = 0;
    for (const struct job_value *item = values->items; item < values->items + values->count; item++)
        if (item->leaf->number == setting)
            refusal->column = control_column(mib->kind, item->member);
    return false;
}

static bool prepare_job(const struct mib *mib, struct tree_txn *txn, struct tree_edit *edit,
                        struct test_plan *plan, struct tree_refusal *refusal)
{
    const struct control_row *row = edit->row;
    struct job_values values;
    control_job_values(mib->kind, &plan->control, &values);
    struct tree_edit *part =
        tree_txn_add_part(txn, edit, edit->action, &job_table, row ? row->job : NULL);
    if ((edit->action != TREE_DELETE &&
         !fill_in_job_edit(mib, txn, part, plan, &values, refusal)) ||
        !tree_txn_prepare_part(txn, part, refusal))
        return refuse_row(mib, edit, &values, refusal);
    plan->job = part->key.parts[0];
    return true;
}

static bool prepare_control(void *context, struct tree_txn *txn, struct tree_edit *edit,
                            struct tree_refusal *refusal)
{
    struct mib *mib = context;
    const struct test *test = edit->row;
    struct test_plan *plan = alloc_zero(1, sizeof *plan);
    bool deletes = edit->action == TREE_DELETE;
    if (!(test ? begin_change(txn, edit, plan, refusal)
               : begin_new_row(mib, edit, plan, refusal)) ||
        !(deletes ||
          (apply_columns(mib, edit, plan, refusal) && apply_row_status(edit, plan, refusal))) ||
        !prepare_job(mib, txn, edit, plan, refusal)) {
        free(plan->new_fill);
        free(plan);
        return false;
    }
    if (!deletes && plan->control.storage == STORAGE_NON_VOLATILE)
        test_save(mib, txn, plan->job, &plan->index, &plan->control);
    else if (test && test->control.storage == STORAGE_NON_VOLATILE)
        test_forget(mib, txn, plan->job);
    mib->planned_tests += !test;
    edit->plan = plan;
    return true;
}

static void abandon_control(void *context, struct tree_edit *edit)
{
    struct test_plan *plan = edit->plan;
    ((struct mib *)context)->planned_tests -= edit->action == TREE_CREATE;
    free(plan->new_fill);
    free(plan);
}

/* The job's edit has just been committed. If it ended the job, the row has gone with it. */
static void commit_control(void *context, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    struct mib *mib = context;
    struct test_plan *plan = edit->plan;
    struct test *test = edit->row;
    if (test) {
        test_configure(test, &plan->control);
    } else if (edit->action == TREE_CREATE) {
        test = test_add(mib, &plan->index, job_find(mib->traf, plan->job), &plan->control);
        if (test->row.job->state == JOB_STARTED)
            test_started(test);
    }
    if (test)
        plan->new_fill = NULL;
    abandon_control(context, edit);
}

const struct tree_writer control_writer = {
    .prepare = prepare_control,
    .commit = commit_control,
    .abandon = abandon_control,
    .creates = true,
    .deletes = true,
};

static bool prepare_limit(void *context, struct tree_txn *txn, struct tree_edit *edit,
                          struct tree_refusal *refusal UNUSED)
{
    if (txn->tree->store)
        limit_save(context, txn, (uint32_t)edit->settings[0].value.number);
    return true;
}

static void commit_limit(void *context, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    ((struct mib *)context)->max_concurrent = (uint32_t)edit->settings[0].value.number;
}

const struct tree_writer limit_writer = {.prepare = prepare_limit, .commit = commit_limit};
