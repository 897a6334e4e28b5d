#include "tree/txn.h"

#include <assert.h>
#include <stdlib.h>

#include "base/text.h"
#include "tree/store.h"

static void add_claim(struct tree_key *claim, const struct tree_node *target,
                      const struct tree_key *key)
{
    tree_key_add_number(claim, (uint32_t)(uintptr_t)target);
    for (size_t i = 0; i < key->length; i++)
        tree_key_add_number(claim, key->parts[i]);
}

static void key_of_claim(const void *row, struct tree_key *claim)
{
    const struct tree_edit *edit = row;
    add_claim(claim, edit->target, &edit->key);
}

struct tree_txn *tree_txn_begin(struct tree *tree, enum tree_door door, const char *manager)
{
    struct tree_txn *txn = alloc_zero(1, sizeof *txn);
    txn->tree = tree;
    txn->door = door;
    txn->claims = TREE_ROWS(struct tree_edit, link, key_of_claim);
    text_copy(txn->manager, sizeof txn->manager, manager);
    return txn;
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

static struct tree_edit *create_edit(enum tree_action action, const struct tree_node *target,
                                     void *row)
{
    struct tree_edit *edit = alloc_zero(1, sizeof *edit);
    edit->action = action;
    edit->target = target;
    edit->row = row;
    if (row)
        tree_rows_key(tree_table_rows(target), row, &edit->key);
    return edit;
}

static struct tree_edit *append(struct tree_txn *txn, enum tree_action action,
                                const struct tree_node *target, void *row)
{
    struct tree_edit *edit = create_edit(action, target, row);
    *(txn->last ? &txn->last->next : &txn->first) = edit;
    txn->last = edit;
    txn->count++;
    if (!txn->unprepared)
        txn->unprepared = edit;
    return edit;
}

struct tree_edit *tree_txn_add(struct tree_txn *txn, enum tree_action action,
                               const struct tree_node *target, void *row,
                               struct tree_refusal *refusal)
{
    refusal->edit = NULL;
    return check_action(action, target, refusal) ? append(txn, action, target, row) : NULL;
}

void tree_txn_add_like(struct tree_txn *txn, const struct tree_edit *model, void *row)
{
    struct tree_edit *edit = append(txn, model->action, model->target, row);
    edit->settings = model->settings;
    edit->count = model->count;
    edit->borrows = true;
}

struct tree_edit *tree_txn_add_part(struct tree_txn *txn, struct tree_edit *whole,
                                    enum tree_action action, const struct tree_node *target,
                                    void *row)
{
    struct tree_edit **place = &txn->first;
    while (*place != whole)
        place = &(*place)->next;
    *place = create_edit(action, target, row);
    (*place)->is_part = true;
    (*place)->next = whole;
    txn->count++;
    return *place;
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
        ((leaf->flags & TREE_CREATE_ONLY) && edit->row &&
         !tree_row_is_active(leaf->parent, edit->row)) ||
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

static bool has_rival(const struct tree_txn *txn)
{
    return txn->tree->holder && txn->tree->holder != txn;
}

const struct tree_edit *tree_txn_rival(const struct tree_txn *txn)
{
    return has_rival(txn) ? txn->tree->holder->first : NULL;
}

bool tree_txn_busy(struct tree_refusal *refusal)
{
    return tree_refuse(refusal, TREE_BUSY, 0, "another change is under way");
}

bool tree_txn_is_claimed(const struct tree_txn *txn, const struct tree_node *target,
                         const struct tree_key *key)
{
    if (!has_rival(txn))
        return false;
    struct tree_key claim = {0};
    add_claim(&claim, target, key);
    const struct tree_edit *rival = tree_rows_find(&txn->tree->holder->claims, &claim);
    return rival && rival->prepared;
}

static bool is_unclaimed(const struct tree_txn *txn, const struct tree_edit *edit,
                         struct tree_refusal *refusal)
{
    return !tree_txn_is_claimed(txn, edit->target, &edit->key) || tree_txn_busy(refusal);
}

/* A new row has its key only once it is prepared. */
static bool prepare(struct tree_txn *txn, struct tree_edit *edit, struct tree_refusal *refusal)
{
    const struct tree_node *target = edit->target;
    bool creates = edit->action == TREE_CREATE;
    edit->prepared = (creates || is_unclaimed(txn, edit, refusal)) &&
                     target->writer->prepare(target->context, txn, edit, refusal);
    if (!edit->prepared || (creates && !is_unclaimed(txn, edit, refusal)))
        return false;
    tree_rows_insert(&txn->claims, edit);
    return true;
}

bool tree_txn_prepare_part(struct tree_txn *txn, struct tree_edit *part,
                           struct tree_refusal *refusal)
{
    refusal->edit = part->next;
    return prepare(txn, part, refusal);
}

bool tree_txn_prepare(struct tree_txn *txn, struct tree_refusal *refusal)
{
    for (; txn->unprepared; txn->unprepared = txn->unprepared->next) {
        refusal->edit = txn->unprepared;
        if (!prepare(txn, txn->unprepared, refusal))
            return false;
    }
    refusal->edit = NULL;
    return true;
}

bool tree_txn_hold(struct tree_txn *txn, struct tree_refusal *refusal)
{
    if (has_rival(txn))
        return tree_txn_busy(refusal);
    txn->tree->holder = txn;
    return true;
}

static void let_go(struct tree_txn *txn)
{
    if (txn->tree->holder != txn)
        return;
    txn->tree->holder = NULL;
    tree_wake(txn->tree);
}

static void on_saved(void *context, const struct error *failure)
{
    struct tree_txn *txn = context;
    txn->stage = failure ? TREE_TXN_UNSAVED : TREE_TXN_APPLYING;
    if (failure)
        txn->failure = *failure;
}

static bool is_long(const struct tree_txn *txn)
{
    bool is_long = txn->changes || txn->count > TREE_SLICE;
    for (const struct tree_edit *edit = txn->first; edit && !is_long; edit = edit->next)
        is_long = edit->is_long;
    return is_long;
}

static bool begin_commit(struct tree_txn *txn, struct tree_refusal *refusal)
{
    if (!tree_txn_prepare(txn, refusal) || (is_long(txn) && !tree_txn_hold(txn, refusal)))
        return false;
    json_t *changes = txn->changes;
    txn->changes = NULL;
    txn->unapplied = txn->first;
    txn->stage = changes ? TREE_TXN_SAVING : TREE_TXN_APPLYING;
    if (changes)
        tree_store_write(txn->tree, changes, on_saved, txn);
    return true;
}

static void find_row_again(struct tree_edit *edit)
{
    if (edit->row)
        edit->row = tree_rows_find(tree_table_rows(edit->target), &edit->key);
}

/* Returns the edit that ends the slice. */
static struct tree_edit *lead_in(struct tree_txn *txn)
{
    struct tree_edit *edit = txn->unapplied;
    for (size_t count = 0; edit && count < TREE_SLICE; count += !edit->is_part, edit = edit->next) {
        const struct tree_node *target = edit->target;
        /* A long edit begins a slice, so that it follows the commits before it. */
        if (edit->is_long && count > 0)
            break;
        find_row_again(edit);
        if (target->writer->lead_in && !target->writer->lead_in(target->context, txn, edit))
            break;
    }
    return edit;
}

static void apply_slice(struct tree_txn *txn)
{
    for (const struct tree_edit *end = lead_in(txn); txn->unapplied != end;) {
        struct tree_edit *edit = txn->unapplied;
        find_row_again(edit);
        edit->target->writer->commit(edit->target->context, txn, edit);
        edit->prepared = false;
        txn->unapplied = edit->next;
    }
    txn->tree->generation++;
    if (txn->unapplied)
        return;
    txn->stage = TREE_TXN_APPLIED;
    let_go(txn);
}

enum tree_progress tree_txn_commit(struct tree_txn *txn, struct tree_refusal *refusal)
{
    if (txn->stage == TREE_TXN_OPEN && !begin_commit(txn, refusal))
        return TREE_REFUSED;
    if (txn->stage == TREE_TXN_SAVING)
        return TREE_WAITING;
    if (txn->stage == TREE_TXN_UNSAVED) {
        refusal->edit = NULL;
        (void)tree_refuse(refusal, TREE_FAILED, 0, "%s", txn->failure.text);
        return TREE_REFUSED;
    }
    if (txn->stage == TREE_TXN_APPLYING)
        apply_slice(txn);
    return txn->stage == TREE_TXN_APPLIED ? TREE_DONE : TREE_PAUSED;
}

bool tree_txn_withdraw(struct tree_txn *txn)
{
    const struct tree_store *store = txn->tree->store;
    if (txn->stage == TREE_TXN_SAVING && store->withdraw(store->context, txn))
        on_saved(txn, &(struct error){"the change was withdrawn"});
    return txn->stage == TREE_TXN_OPEN || txn->stage == TREE_TXN_UNSAVED;
}

void tree_txn_end(struct tree_txn *txn)
{
    if (!txn)
        return;
    if (txn->stage == TREE_TXN_SAVING || txn->stage == TREE_TXN_APPLYING) {
        txn->orphaned = true;
        tree_wake(txn->tree);
        return;
    }
    while (txn->first) {
        struct tree_edit *edit = txn->first;
        txn->first = edit->next;
        if (edit->prepared && edit->target->writer->abandon)
            edit->target->writer->abandon(edit->target->context, edit);
        if (!edit->borrows)
            free(edit->settings);
        free(edit);
    }
    json_decref(txn->changes);
    let_go(txn);
    free(txn);
}

enum tree_progress tree_txn_advance_orphan(struct tree *tree)
{
    struct tree_txn *txn = tree->holder;
    if (!txn || !txn->orphaned)
        return TREE_DONE;
    enum tree_progress progress = tree_txn_commit(txn, &(struct tree_refusal){0});
    if (progress == TREE_DONE || progress == TREE_REFUSED) {
        tree_txn_end(txn);
        assert(!tree->holder);
    }
    return progress;
}

void tree_txn_settle(struct tree *tree)
{
    while (tree_txn_advance_orphan(tree) == TREE_PAUSED)
        continue;
    while (tree->holder && tree->holder->stage == TREE_TXN_APPLYING)
        apply_slice(tree->holder);
}
