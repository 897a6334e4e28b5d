#include "hemp/query/change.h"

#include "hemp/query/columns.h"

#define ROWS_A_SLICE 2048 /* that a match looks at */

static const enum wire_code codes[] = {
    [TREE_NOT_WRITABLE] = WIRE_NOT_PERMITTED,
    [TREE_WRONG_LENGTH] = WIRE_BAD_OPERAND,
    [TREE_WRONG_VALUE] = WIRE_BAD_OPERAND,
    [TREE_INCONSISTENT] = WIRE_BAD_OPERAND,
    [TREE_NO_ROW] = WIRE_BAD_OPERAND,
    [TREE_NO_CREATION] = WIRE_BAD_OPERAND,
    [TREE_FORBIDDEN] = WIRE_NOT_PERMITTED,
    [TREE_TRANSITION] = WIRE_ILLEGAL_TRANSITION,
    [TREE_LIMIT] = WIRE_LIMIT,
    [TREE_FAILED] = WIRE_SYSTEM_FAILURE,
};

static bool set_leaf(struct change *change, struct tree_edit *edit, const struct tree_node *leaf,
                     const struct ber_item *item)
{
    struct tree_value value;
    wire_read_value(item, leaf->type, &value);
    return tree_edit_set(change->txn, edit, leaf, &value, &change->refusal);
}

/* Adds the edits for one item of a SET's value, which stands for a child of `parent`. */
static bool add_value(struct change *change, const struct tree_node *parent,
                      const struct ber_item *item)
{
    const struct tree_node *node = program_child(parent, ber_number(item->tag));
    if (node->type == TREE_TABLE || node->type == TREE_ENTRY)
        return tree_refuse(&change->refusal, TREE_WRONG_VALUE, 0,
                           "%s is a table; change its entries with SET-MATCH",
                           (node->type == TREE_TABLE ? node : parent)->name);
    if (node->type == TREE_DICT) {
        struct ber_reader reader = ber_inside(item);
        for (struct ber_item child; ber_next(&reader, &child);)
            if (!add_value(change, node, &child))
                return false;
        return item->length > 0 || tree_refuse(&change->refusal, TREE_WRONG_VALUE, 0,
                                               "SET gives no value for %s", node->name);
    }
    if (!parent->writer)
        return tree_refuse(&change->refusal, TREE_NOT_WRITABLE, 0, "%s is read-only", node->name);
    struct tree_edit *edit = tree_txn_find(change->txn, parent, NULL);
    if (!edit)
        edit = tree_txn_add(change->txn, TREE_UPDATE, parent, NULL, &change->refusal);
    return edit && set_leaf(change, edit, node, item);
}

static bool add_entry(struct change *change, void *row)
{
    const struct step *step = &change->step;
    enum tree_action action = step->operation == WIRE_CREATE   ? TREE_CREATE
                              : step->operation == WIRE_DELETE ? TREE_DELETE
                                                               : TREE_UPDATE;
    if (change->txn->count == LIMIT_CHANGED_ROWS)
        return tree_refuse(&change->refusal, TREE_LIMIT, 0,
                           "the match is past the limit of %d entries in one change",
                           LIMIT_CHANGED_ROWS);
    if (change->txn->first) {
        tree_txn_add_like(change->txn, change->txn->first, row);
        return true;
    }
    struct tree_edit *edit = tree_txn_add(change->txn, action, step->scope, row, &change->refusal);
    if (!edit || action == TREE_DELETE)
        return edit != NULL;
    struct ber_reader reader = ber_inside(&step->object);
    for (struct ber_item item; ber_next(&reader, &item);)
        if (!set_leaf(change, edit, program_child(tree_entry(step->scope), ber_number(item.tag)),
                      &item))
            return false;
    return true;
}

/* Adds a slice of the matches, from `row` on. */
static bool add_matches(struct change *change, void *row)
{
    const struct tree_node *table = change->step.scope;
    struct tree_txn *txn = change->txn;
    size_t most = txn->count + TREE_SLICE;
    for (size_t seen = 0; row && seen < ROWS_A_SLICE && txn->count < most;
         seen += match_cost(&change->match)) {
        if (match_row(&change->match, row) && !add_entry(change, row))
            return false;
        tree_rows_key(tree_table_rows(table), row, &change->last_seen);
        row = match_next(&change->match, row);
    }
    change->stage = row ? CHANGE_MATCHING : CHANGE_COMMITTING;
    if (!row && txn->count == 0)
        return tree_refuse(&change->refusal, TREE_NO_ROW, 0, "no entry of %s matches", table->name);
    return !row || txn->count == 0 ||
           (tree_txn_prepare(txn, &change->refusal) && tree_txn_hold(txn, &change->refusal));
}

static bool add_edits(struct change *change)
{
    const struct step *step = &change->step;
    if (change->stage == CHANGE_MATCHING)
        return add_matches(change,
                           tree_rows_after(tree_table_rows(step->scope), &change->last_seen));
    change->txn = tree_txn_begin(change->tree, TREE_DOOR_HEMP, change->manager);
    change->stage = CHANGE_COMMITTING;
    if (step->operation == WIRE_SET)
        return add_value(change, step->scope, &step->object);
    if (step->operation == WIRE_CREATE)
        return add_entry(change, NULL);
    match_init(&change->match, step->scope, &step->match);
    return add_matches(change, match_first(&change->match));
}

/* Returns whether that was the last of them. */
static bool put_entries(struct change *change, struct ber_writer *out)
{
    const struct step *step = &change->step;
    const struct tree_node *table = step->scope;
    struct columns columns;
    if (step->operation != WIRE_CREATE && step->operation != WIRE_SET_MATCH)
        return true;
    columns_select(&columns, tree_entry(table),
                   step->operation == WIRE_CREATE ? NULL : &step->object);
    for (size_t count = 0; change->unreplied && count < ROWS_A_SLICE; count++) {
        void *row = tree_rows_find(tree_table_rows(table), &change->unreplied->key);
        if (row)
            columns_put_row(&columns, tree_table_visit(table, row), out);
        change->unreplied = change->unreplied->next;
    }
    return !change->unreplied;
}

/* Where in the request the error points: at the refused column if given, else at the operation. */
static const uint8_t *place_of(const struct tree_refusal *refusal, const struct step *step)
{
    if (step->operation != WIRE_CREATE && step->operation != WIRE_SET_MATCH)
        return step->at;
    struct ber_reader reader = ber_inside(&step->object);
    for (struct ber_item item; ber_next(&reader, &item);)
        if (ber_number(item.tag) == refusal->column)
            return item.start;
    return step->at;
}

void change_begin(struct change *change, struct tree *tree, const char *manager,
                  const struct step *step)
{
    *change = (struct change){tree, manager, *step, .stage = CHANGE_NEW};
}

static enum tree_progress advance(struct change *change, struct ber_writer *out)
{
    if (change->stage < CHANGE_COMMITTING && !add_edits(change))
        return TREE_REFUSED;
    if (change->stage == CHANGE_MATCHING)
        return TREE_PAUSED;
    if (change->stage == CHANGE_COMMITTING) {
        enum tree_progress progress = tree_txn_commit(change->txn, &change->refusal);
        if (progress != TREE_DONE)
            return progress;
        change->stage = CHANGE_REPLYING;
        change->unreplied = change->txn->first;
    }
    return put_entries(change, out) ? TREE_DONE : TREE_PAUSED;
}

enum tree_progress change_run(struct change *change, const uint8_t *origin, struct ber_writer *out,
                              struct wire_error *failure)
{
    const struct tree_refusal *refusal = &change->refusal;
    enum tree_progress progress = advance(change, out);
    if (progress != TREE_REFUSED)
        return progress;
    if (refusal->fault == TREE_BUSY) {
        change_release(change);
        change->stage = CHANGE_NEW;
        return TREE_WAITING;
    }
    wire_fail(failure, codes[refusal->fault], place_of(refusal, &change->step) - origin, "%s",
              refusal->error.text);
    return TREE_REFUSED;
}

void change_release(struct change *change)
{
    tree_txn_end(change->txn);
    match_release(&change->match);
    change->txn = NULL;
    change->stage = CHANGE_NONE;
}
