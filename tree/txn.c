#include "tree/txn.h"

#include <stdlib.h>

#include "tree/rows.h"
#include "tree/store.h"

struct tree_txn tree_txn_begin(struct tree *tree, enum tree_door door, const char *manager)
{
    return (struct tree_txn){.tree = tree, .door = door, .manager = manager};
}

static bool check_action(enum tree_action action, const struct tree_node *target,
                         struct tree_refusal *refusal)
{
    const struct tree_writer *writer = target->writer;
    if (!writer)
        return tree_refuse(refusal, TREE_NOT_WRITABLE, 0, "%s is read-only", target->name);
    if ((action == TREE_CREATE && !writer->creates) || (action == TREE_DELETE && !writer->deletes))
        return tree_refuse(refusal, TREE_NOT_WRITABLE, 0, "a manager cannot %s entries of %s",
                           action == TREE_CREATE ? "create" : "delete", target->name);
    return true;
}

struct tree_edit *tree_txn_add(struct tree_txn *txn, enum tree_action action,
                               const struct tree_node *target, void *row,
                               struct tree_refusal *refusal)
{
    refusal->edit = NULL;
    if (!check_action(action, target, refusal))
        return NULL;
    struct tree_edit *edit = alloc_zero(1, sizeof *edit);
    edit->action = action;
    edit->target = target;
    edit->row = row;
    if (row)
        tree_rows_key(tree_table_rows(target), row, &edit->key);
    *(txn->last ? &txn->last->next : &txn->first) = edit;
    txn->last = edit;
    return edit;
}

struct tree_edit *tree_txn_find(const struct tree_txn *txn, const struct tree_node *target,
                                const void *row)
{
    for (struct tree_edit *edit = txn->first; edit; edit = edit->next)
        if (edit->target == target && edit->row == row && edit->action != TREE_CREATE)
            return edit;
    return NULL;
}

static bool check_access(const struct tree_txn *txn, const struct tree_edit *edit,
                         const struct tree_node *leaf, struct tree_refusal *refusal)
{
    bool at_creation = (leaf->flags & TREE_CREATE_ONLY) || tree_is_index(leaf);
    if ((leaf->flags & TREE_WRITABLE) || (at_creation && edit->action == TREE_CREATE) ||
        ((leaf->flags & TREE_HEMP_WRITABLE) && txn->door != TREE_DOOR_SNMP))
        return true;
    return tree_refuse(refusal, TREE_NOT_WRITABLE, leaf->number, "%s %s", leaf->name,
                       at_creation ? "cannot change once its entry exists" : "is read-only");
}

bool tree_edit_set(const struct tree_txn *txn, struct tree_edit *edit, const struct tree_node *leaf,
                   const struct tree_value *value, struct tree_refusal *refusal)
{
    refusal->edit = edit;
    if (!check_access(txn, edit, leaf, refusal) || !tree_check_value(leaf, value, refusal))
        return false;
    if (tree_edit_value(edit, leaf->number))
        return tree_refuse(refusal, TREE_INCONSISTENT, leaf->number, "%s is given twice",
                           leaf->name);
    edit->settings = alloc_append(edit->settings, edit->count, sizeof *edit->settings);
    edit->settings[edit->count++] = (struct tree_setting){leaf, *value};
    return true;
}

const struct tree_value *tree_edit_value(const struct tree_edit *edit, uint32_t number)
{
    for (size_t i = 0; i < edit->count; i++)
        if (edit->settings[i].leaf->number == number)
            return &edit->settings[i].value;
    return NULL;
}

void tree_txn_save(struct tree_txn *txn, const char *section, const char *key, json_t *record)
{
    if (!txn->changes)
        txn->changes = json_object();
    tree_changes_add(txn->changes, section, key, record);
}

bool tree_txn_prepare(struct tree_txn *txn, struct tree_refusal *refusal)
{
    for (struct tree_edit *edit = txn->first; edit; edit = edit->next) {
        const struct tree_node *target = edit->target;
        refusal->edit = edit;
        if (!edit->prepared && !target->writer->prepare(target->context, txn, edit, refusal))
            return false;
        edit->prepared = true;
    }
    refusal->edit = NULL;
    return true;
}

bool tree_txn_commit(struct tree_txn *txn, struct tree_refusal *refusal)
{
    struct error error;
    if (!tree_txn_prepare(txn, refusal))
        return false;
    if (txn->changes && !tree_store_write(txn->tree, txn->changes, &error))
        return tree_refuse(refusal, TREE_FAILED, 0, "%s", error.text);
    for (struct tree_edit *edit = txn->first; edit; edit = edit->next) {
        edit->target->writer->commit(edit->target->context, txn, edit);
        edit->prepared = false;
    }
    txn->tree->generation++;
    return true;
}

void tree_txn_end(struct tree_txn *txn)
{
    while (txn->first) {
        struct tree_edit *edit = txn->first;
        txn->first = edit->next;
        if (edit->prepared && edit->target->writer->abandon)
            edit->target->writer->abandon(edit->target->context, edit);
        free(edit->settings);
        free(edit);
    }
    json_decref(txn->changes);
    txn->last = NULL;
    txn->changes = NULL;
}
