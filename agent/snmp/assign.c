#include "agent/snmp/assign.h"

#include <inttypes.h>

#include "agent/snmp/netsnmp.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

static const int status_of_fault[] = {
    [TREE_NOT_WRITABLE] = SNMP_ERR_NOTWRITABLE,    [TREE_WRONG_LENGTH] = SNMP_ERR_WRONGLENGTH,
    [TREE_WRONG_VALUE] = SNMP_ERR_WRONGVALUE,      [TREE_INCONSISTENT] = SNMP_ERR_INCONSISTENTVALUE,
    [TREE_NO_ROW] = SNMP_ERR_INCONSISTENTNAME,     [TREE_NO_CREATION] = SNMP_ERR_NOCREATION,
    [TREE_FORBIDDEN] = SNMP_ERR_INCONSISTENTVALUE, [TREE_TRANSITION] = SNMP_ERR_INCONSISTENTVALUE,
    [TREE_LIMIT] = SNMP_ERR_RESOURCEUNAVAILABLE,   [TREE_FAILED] = SNMP_ERR_COMMITFAILED,
};

struct work {
    struct assignment *assignment;
    struct tree_txn *txn;
    struct tree_refusal refusal;
    struct {
        bool seen;
        const struct tree_edit *edit;
    } notes[ASSIGN_BINDINGS_MAX];
};

/* The bindings that name one row, or the scalars of one dictionary. */
struct group {
    const struct tree_node *parent; /* of their leaves */
    const struct tree_key *key;
    size_t members[ASSIGN_BINDINGS_MAX];
    size_t count;
    int64_t row_status; /* 0 where none is given */
    size_t status_member;
    struct tree_value index[TREE_INDEX_MAX];
};

bool assign_is_writable(const struct tree_node *leaf)
{
    return leaf->type == TREE_ROW_STATUS || (leaf->flags & (TREE_WRITABLE | TREE_CREATE_ONLY));
}

static const struct tree_node *leaf_of(const struct work *work, size_t member)
{
    const struct assignment *assignment = work->assignment;
    return assignment->bridge->catalog.objects[assignment->bindings[member].place.object].leaf;
}

static bool take_row_status(struct work *work, struct group *group, size_t member)
{
    int64_t status = work->assignment->bindings[member].value.number;
    bool waits = status == RS_NOTINSERVICE || status == RS_CREATEANDWAIT;
    if (status < RS_ACTIVE || status > RS_DESTROY || status == RS_NOTREADY ||
        (waits && !leaf_of(work, member)->get))
        return tree_refuse(&work->refusal, TREE_WRONG_VALUE, 0,
                           "rowStatus cannot be set to %" PRId64, status);
    if (group->row_status)
        return tree_refuse(&work->refusal, TREE_INCONSISTENT, 0, "rowStatus is given twice");
    group->row_status = status;
    group->status_member = member;
    return true;
}

/* Finds the group of a binding. A value that is wrong in itself is refused here, since RFC 3416
 * puts that error before those about the row. */
static bool gather(struct work *work, size_t first, struct group *group)
{
    struct assignment *assignment = work->assignment;
    group->parent = leaf_of(work, first)->parent;
    group->key = &assignment->bindings[first].place.key;
    for (size_t i = first; i < assignment->count; i++) {
        const struct binding *binding = &assignment->bindings[i];
        const struct tree_node *leaf = leaf_of(work, i);
        if (leaf->parent != group->parent || tree_key_compare(&binding->place.key, group->key) != 0)
            continue;
        work->notes[i].seen = true;
        assignment->culprit = i;
        if (leaf->type != TREE_ROW_STATUS)
            group->members[group->count++] = i;
        if (leaf->type == TREE_ROW_STATUS
                ? !take_row_status(work, group, i)
                : !tree_check_value(leaf, &binding->value, &work->refusal))
            return false;
    }
    assignment->culprit = group->row_status ? group->status_member : first;
    return true;
}

static bool refuse_creation(struct work *work, const struct tree_node *target)
{
    return tree_refuse(&work->refusal, TREE_NO_CREATION, 0, "%s cannot have that instance",
                       target->name);
}

/* The value that the instance's name gives to an index column, or NULL for any other leaf. */
static const struct tree_value *index_value(const struct group *group, const struct tree_node *leaf)
{
    for (size_t i = 0; group->parent->index && group->parent->index[i]; i++)
        if (group->parent->index[i] == leaf->number)
            return &group->index[i];
    return NULL;
}

static bool add_edit(struct work *work, const struct group *group, enum tree_action action,
                     const struct tree_node *target, void *row)
{
    struct tree_refusal *refusal = &work->refusal;
    struct tree_edit *edit = tree_txn_add(work->txn, action, target, row, refusal);
    if (!edit)
        return false;
    if (group->row_status)
        work->notes[group->status_member].edit = edit;
    if (group->row_status == RS_NOTINSERVICE || group->row_status == RS_CREATEANDWAIT)
        edit->row_status = TREE_NOT_IN_SERVICE;
    else if (group->row_status == RS_ACTIVE)
        edit->row_status = TREE_ACTIVE;
    for (size_t i = 0; action == TREE_CREATE && group->parent->index[i]; i++)
        if (!tree_edit_set(work->txn, edit, tree_child(group->parent, group->parent->index[i]),
                           &group->index[i], refusal))
            return false;
    for (size_t i = 0; i < group->count; i++) {
        size_t member = work->assignment->culprit = group->members[i];
        const struct tree_node *leaf = leaf_of(work, member);
        const struct tree_value *value = &work->assignment->bindings[member].value;
        const struct tree_value *named = index_value(group, leaf);
        work->notes[member].edit = edit;
        if (named && !tree_value_equal(leaf->type, named, value))
            return tree_refuse(refusal, TREE_INCONSISTENT, 0, "%s differs from the row's index",
                               leaf->name);
        if (!named && !tree_edit_set(work->txn, edit, leaf, value, refusal))
            return false;
    }
    return true;
}

static bool creates(const struct group *group)
{
    return group->row_status == RS_CREATEANDGO || group->row_status == RS_CREATEANDWAIT;
}

static bool edit_existing_row(struct work *work, const struct group *group, void *row)
{
    const struct tree_node *table = group->parent->parent;
    if (creates(group))
        return tree_refuse(&work->refusal, TREE_INCONSISTENT, 0, "that %s exists already",
                           group->parent->name);
    if (group->row_status == RS_DESTROY)
        return add_edit(work, group, TREE_DELETE, table, row);
    if (group->count == 0 && group->row_status == RS_ACTIVE &&
        tree_row_is_active(group->parent, row))
        return true;
    return add_edit(work, group, TREE_UPDATE, table, row);
}

static bool edit_missing_row(struct work *work, const struct group *group)
{
    const struct tree_node *table = group->parent->parent;
    if (group->row_status == RS_DESTROY)
        return true;
    if (!table->writer || !table->writer->creates)
        return refuse_creation(work, table);
    if (creates(group) || (table->flags & TREE_SET_CREATES))
        return add_edit(work, group, TREE_CREATE, table, NULL);
    return tree_refuse(&work->refusal, group->row_status ? TREE_INCONSISTENT : TREE_NO_ROW, 0,
                       "there is no such %s; set its rowStatus to createAndGo to make it",
                       group->parent->name);
}

static bool edit_group(struct work *work, size_t first)
{
    struct group group = {0};
    if (!gather(work, first, &group))
        return false;
    if (group.parent->type == TREE_DICT)
        return place_is_scalar(&work->assignment->bindings[first].place)
                   ? add_edit(work, &group, TREE_UPDATE, group.parent, NULL)
                   : refuse_creation(work, leaf_of(work, first));
    const struct tree_node *table = group.parent->parent;
    if (!tree_key_split(group.parent, group.key, group.index))
        return refuse_creation(work, table);
    if (group.row_status == RS_DESTROY && group.count)
        return tree_refuse(&work->refusal, TREE_INCONSISTENT, 0,
                           "a %s cannot be changed and destroyed at once", group.parent->name);
    void *row = tree_table_visit(table, tree_rows_find(tree_table_rows(table), group.key));
    return row ? edit_existing_row(work, &group, row) : edit_missing_row(work, &group);
}

/* The binding that an owner's refusal is about: that of its column, else its row's rowStatus, else
 * the first of its row. */
static size_t find_culprit(const struct work *work)
{
    size_t culprit = 0;
    int best = 0;
    for (size_t i = 0; work->refusal.edit && i < work->assignment->count; i++) {
        const struct tree_node *leaf = leaf_of(work, i);
        int rank = leaf->number == work->refusal.column ? 3 : leaf->type == TREE_ROW_STATUS ? 2 : 1;
        if (work->notes[i].edit == work->refusal.edit && rank > best) {
            best = rank;
            culprit = i;
        }
    }
    return culprit;
}

static bool prepare(struct work *work)
{
    struct assignment *assignment = work->assignment;
    for (size_t i = 0; i < assignment->count; i++)
        if (!work->notes[i].seen && !edit_group(work, i))
            return false;
    bool prepared = tree_txn_prepare(work->txn, &work->refusal);
    assignment->culprit = find_culprit(work);
    return prepared;
}

void assign_refuse(struct assignment *assignment, const struct tree_refusal *refusal)
{
    struct bridge *bridge = assignment->bridge;
    assignment->status = status_of_fault[refusal->fault];
    text_copy(bridge->refusal, sizeof bridge->refusal, refusal->error.text);
    if (throttle_allow(&bridge->refusal_log, clock_now()))
        log_info("snmp: refused a set: %s", refusal->error.text);
}

bool assign_prepare(struct assignment *assignment, struct tree_txn *txn)
{
    struct work work = {assignment, .txn = txn};
    if (prepare(&work))
        return true;
    if (work.refusal.fault != TREE_BUSY)
        assign_refuse(assignment, &work.refusal);
    return false;
}
