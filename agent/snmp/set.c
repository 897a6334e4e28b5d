#include "agent/snmp/set.h"

#include "agent/snmp/varbind.h"
#include "base/clock.h"
#include "base/loop.h"
#include "tree/event.h"

struct set {
    struct assignment assignment;
    netsnmp_variable_list *variables; /* a copy, from which long values borrow */
    set_done_fn *done;
    void *context;

    /* The control thread's, from set_commit on. */
    LIST_ENTRY(set) link;
    int64_t deadline;
    struct event *timer; /* NULL once it is over */
    struct tree_waiter waiter;
    struct tree_txn *txn;
    bool applied;
    int64_t events_raised; /* the id after that of its last event */
};

static struct set_outcome outcome_of(const struct assignment *assignment)
{
    return (struct set_outcome){assignment->status,
                                assignment->status ? (int)assignment->culprit + 1 : 0};
}

static int read_binding(const struct catalog *catalog, const netsnmp_variable_list *variable,
                        struct binding *binding)
{
    if (!varbind_locate(catalog, variable, &binding->place))
        return SNMP_ERR_NOTWRITABLE;
    const struct tree_node *leaf = catalog->objects[binding->place.object].leaf;
    return assign_is_writable(leaf) ? varbind_read(variable, leaf, &binding->value)
                                    : SNMP_ERR_NOTWRITABLE;
}

static void read_bindings(struct assignment *assignment, const netsnmp_variable_list *variable)
{
    for (; variable && !assignment->status; variable = variable->next_variable) {
        size_t at = assignment->culprit = assignment->count++;
        assignment->bindings = alloc_append(assignment->bindings, at, sizeof(struct binding));
        assignment->status =
            at == ASSIGN_BINDINGS_MAX
                ? SNMP_ERR_RESOURCEUNAVAILABLE
                : read_binding(&assignment->bridge->catalog, variable, &assignment->bindings[at]);
    }
}

static void dry_run(void *argument)
{
    struct assignment *assignment = argument;
    struct tree_txn *txn = tree_txn_begin(assignment->bridge->tree, TREE_DOOR_SNMP, "snmp");
    assign_prepare(assignment, txn);
    tree_txn_end(txn);
}

void set_free(struct set *set)
{
    if (!set)
        return;
    snmp_free_varbind(set->variables);
    free(set->assignment.bindings);
    free(set);
}

struct set *set_test(struct bridge *bridge, const netsnmp_variable_list *variables,
                     struct set_outcome *outcome)
{
    struct set *set = alloc_zero(1, sizeof *set);
    struct assignment *assignment = &set->assignment;
    assignment->bridge = bridge;
    set->variables = snmp_clone_varbind((netsnmp_variable_list *)variables);
    if (variables && !set->variables)
        assignment->status = SNMP_ERR_RESOURCEUNAVAILABLE;
    read_bindings(assignment, set->variables);
    if (!assignment->status && !mailbox_call(bridge->control, dry_run, assignment))
        assignment->status = SNMP_ERR_GENERR;
    *outcome = outcome_of(assignment);
    if (!outcome->status)
        return set;
    set_free(set);
    return NULL;
}

static void free_by_mail(void *set)
{
    set_free(set);
}

static void report(void *argument)
{
    struct set *set = argument;
    set->done(outcome_of(&set->assignment), set->context);
    /* A call of set_give_up may still be in the mail, and is run before this. */
    if (!mailbox_post(set->assignment.bridge->control, free_by_mail, set))
        set_free(set);
}

static void end_txn(struct set *set)
{
    tree_txn_end(set->txn);
    set->txn = NULL;
}

static void finish(struct set *set)
{
    end_txn(set);
    tree_wait_cancel(&set->waiter);
    event_free(set->timer);
    set->timer = NULL;
    LIST_REMOVE(set, link);
    mailbox_post(set->assignment.bridge->snmp, report, set);
}

/* TREE_REFUSED sets the status. */
static enum tree_progress transact(struct set *set)
{
    struct assignment *assignment = &set->assignment;
    struct tree_refusal refusal = {.fault = TREE_BUSY};
    bool begun = set->txn;
    if (!begun)
        set->txn = tree_txn_begin(assignment->bridge->tree, TREE_DOOR_SNMP, "snmp");
    enum tree_progress progress = begun || assign_prepare(assignment, set->txn)
                                      ? tree_txn_commit(set->txn, &refusal)
                                      : TREE_REFUSED;
    if (progress != TREE_REFUSED)
        return progress;
    end_txn(set);
    if (refusal.fault != TREE_BUSY)
        assign_refuse(assignment, &refusal);
    return assignment->status ? TREE_REFUSED : TREE_WAITING;
}

static void advance(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    static const struct tree_refusal too_slow = {
        TREE_FAILED,
        .error.text = "the disk was too slow, or the set was given up; nothing has changed"};
    struct set *set = context;
    struct tree *tree = set->assignment.bridge->tree;
    bool overdue = clock_now() >= set->deadline;
    if (overdue && !set->applied && (!set->txn || tree_txn_withdraw(set->txn))) {
        assign_refuse(&set->assignment, &too_slow);
        finish(set);
        return;
    }
    enum tree_progress progress = set->applied ? TREE_DONE : transact(set);
    if (progress == TREE_DONE && !set->applied) {
        set->applied = true;
        set->events_raised = tree->next_event_id;
    }
    if (progress == TREE_REFUSED ||
        (set->applied && (overdue || tree_events_written(tree, set->events_raised)))) {
        finish(set);
        return;
    }
    tree_wait(tree, &set->waiter);
    loop_timer_at(set->timer, progress == TREE_PAUSED ? 0 : overdue ? CLOCK_NEVER : set->deadline);
}

static void begin(void *argument)
{
    struct set *set = argument;
    struct bridge *bridge = set->assignment.bridge;
    set->timer = evtimer_new(bridge->loop, advance, set);
    set->waiter = (struct tree_waiter){loop_fire, .context = set->timer};
    LIST_INSERT_HEAD(&bridge->sets, set, link);
    advance(-1, 0, set);
}

void set_commit(struct set *set, int64_t deadline, set_done_fn *done, void *context)
{
    struct bridge *bridge = set->assignment.bridge;
    set->deadline = deadline;
    set->done = done;
    set->context = context;
    if (mailbox_post(bridge->control, begin, set))
        return;
    set->assignment.status = SNMP_ERR_COMMITFAILED;
    mailbox_post(bridge->snmp, report, set);
}

static void hurry(void *argument)
{
    struct set *set = argument;
    set->deadline = 0;
    if (set->timer)
        advance(-1, 0, set);
}

void set_give_up(struct set *set)
{
    mailbox_post(set->assignment.bridge->control, hurry, set);
}

void set_finish_all(struct bridge *bridge)
{
    while (!LIST_EMPTY(&bridge->sets))
        hurry(LIST_FIRST(&bridge->sets));
}
