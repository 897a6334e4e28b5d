#include "hemp/query/change.h"

#include "hemp/query/columns.h"
#include "hemp/query/match.h"
#include "tree/txn.h"

static const enum wire_code codes[] = {
    [TREE_NOT_WRITABLE] = WIRE_NOT_PERMITTED,
    [TREE_WRONG_LENGTH] = WIRE_BAD_OPERAND,
    [TREE_WRONG_VALUE] = WIRE_BAD_OPERAND,
    [TREE_INCONSISTENT] = WIRE_BAD_OPERAND,
    [TREE_NO_ROW] = WIRE_BAD_OPERAND,
    [TREE_FORBIDDEN] = WIRE_NOT_PERMITTED,
    [TREE_TRANSITION] = WIRE_ILLEGAL_TRANSITION,
    [TREE_LIMIT] = WIRE_LIMIT,
    [TREE_FAILED] = WIRE_SYSTEM_FAILURE,
};

struct change {
    struct tree_txn txn;
    struct tree_refusal refusal;
};

static bool set_leaf(struct change *change, struct tree_edit *edit, const struct tree_node *leaf,
                     const struct ber_item *item)
{
    struct tree_value value;
    wire_read_value(item, leaf->type, &value);
    return tree_edit_set(&change->txn, edit, leaf, &value, &change->refusal);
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
    struct tree_edit *edit = tree_txn_find(&change->txn, parent, NULL);
    if (!edit)
        edit = tree_txn_add(&change->txn, TREE_UPDATE, parent, NULL, &change->refusal);
    return edit && set_leaf(change, edit, node, item);
}

static bool add_entry(struct change *change, enum tree_action action, const struct step *step,
                      void *row)
{
    struct tree_edit *edit = tree_txn_add(&change->txn, action, step->scope, row, &change->refusal);
    if (!edit || action == TREE_DELETE)
        return edit != NULL;
    struct ber_reader reader = ber_inside(&step->object);
    for (struct ber_item item; ber_next(&reader, &item);)
        if (!set_leaf(change, edit, program_child(tree_entry(step->scope), ber_number(item.tag)),
                      &item))
            return false;
    return true;
}

static bool add_matches(struct change *change, enum tree_action action, const struct step *step)
{
    struct match match;
    size_t count = 0;
    bool added = true;
    match_init(&match, step->scope, &step->match);
    for (void *row = match_first(&match); row && added; row = match_next(&match, row)) {
        if (!match_row(&match, row))
            continue;
        added = ++count <= LIMIT_CHANGED_ROWS
                    ? add_entry(change, action, step, row)
                    : tree_refuse(&change->refusal, TREE_LIMIT, 0,
                                  "the match is past the limit of %d entries in one change",
                                  LIMIT_CHANGED_ROWS);
    }
    match_release(&match);
    if (count == 0)
        return tree_refuse(&change->refusal, TREE_NO_ROW, 0, "no entry of %s matches",
                           step->scope->name);
    return added;
}

static bool add_edits(struct change *change, const struct step *step)
{
    switch (step->operation) {
    case WIRE_SET:
        return add_value(change, step->scope, &step->object);
    case WIRE_CREATE:
        return add_entry(change, TREE_CREATE, step, NULL);
    case WIRE_SET_MATCH:
        return add_matches(change, TREE_UPDATE, step);
    default:
        return add_matches(change, TREE_DELETE, step);
    }
}

static void put_entries(const struct tree_txn *txn, const struct step *step, struct ber_writer *out)
{
    const struct tree_node *table = step->scope;
    struct columns columns;
    columns_select(&columns, tree_entry(table),
                   step->operation == WIRE_CREATE ? NULL : &step->object);
    for (const struct tree_edit *edit = txn->first; edit; edit = edit->next) {
        void *row = tree_table_visit(table, tree_rows_find(tree_table_rows(table), &edit->key));
        if (row)
            columns_put_row(&columns, row, out);
    }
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

bool change_run(struct tree *tree, const char *manager, const struct step *step,
                const uint8_t *origin, struct ber_writer *out, struct wire_error *failure)
{
    struct change change = {.txn = tree_txn_begin(tree, TREE_DOOR_HEMP, manager)};
    bool done = add_edits(&change, step) && tree_txn_commit(&change.txn, &change.refusal);
    if (!done)
        wire_fail(failure, codes[change.refusal.fault], place_of(&change.refusal, step) - origin,
                  "%s", change.refusal.error.text);
    else if (step->operation == WIRE_CREATE || step->operation == WIRE_SET_MATCH)
        put_entries(&change.txn, step, out);
    tree_txn_end(&change.txn);
    return done;
}
