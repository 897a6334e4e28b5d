#include "hemp/query/get.h"

#include "hemp/codec/attributes.h"

void columns_select(struct columns *columns, const struct tree_node *entry,
                    const struct ber_item *template)
{
    size_t count = 0;
    if (template_selects(template)) {
        struct ber_reader reader = ber_inside(template);
        for (struct ber_item item; ber_next(&reader, &item); count++) {
            columns->items[count].number = ber_number(item.tag);
            columns->items[count].leaf = program_child(entry, ber_number(item.tag));
        }
    } else {
        for (struct tree_node *const *leaf = entry->children; *leaf; leaf++) {
            columns->items[count].number = (*leaf)->number;
            columns->items[count].leaf = *leaf;
            count += (*leaf)->type != TREE_ROW_STATUS;
        }
    }
    columns->count = count;
}

void walk_put_leaf(struct ber_writer *out, const struct tree_node *leaf, const void *row)
{
    struct tree_value value;
    wire_put_value(out, leaf->number, leaf->type, tree_read(leaf, row, &value) ? &value : NULL);
}

void columns_put_row(const struct columns *columns, const void *row, struct ber_writer *out)
{
    ber_open(out, BER_CONTEXT | ENTRY_NUMBER);
    for (size_t i = 0; i < columns->count; i++) {
        if (columns->items[i].leaf)
            walk_put_leaf(out, columns->items[i].leaf, row);
        else
            ber_put(out, BER_CONTEXT | columns->items[i].number, NULL, 0);
    }
    ber_close(out);
}

static void put_entry_attributes(const struct columns *columns, struct ber_writer *out)
{
    ber_open(out, BER_CONTEXT | ENTRY_NUMBER);
    for (size_t i = 0; i < columns->count; i++)
        attributes_put(out, columns->items[i].number, columns->items[i].leaf);
    ber_close(out);
}

/* `step` says which rows. */
static void begin_scan(struct walk *walk, const struct tree_node *table,
                       const struct ber_item *template, const struct step *step)
{
    columns_select(&walk->columns, tree_entry(table), template);
    match_init(&walk->match, table, &step->match);
    walk->first = step->first;
    walk->left = step->count;
    walk->scanning = true;
    walk->resumes = false;
}

static void scan(struct walk *walk, struct ber_writer *out, struct query_budget *budget)
{
    const struct tree_rows *rows = tree_table_rows(walk->match.table);
    void *row =
        walk->resumes ? tree_rows_after(rows, &walk->last) : match_first(&walk->match, walk->first);
    while (row && walk->left > 0) {
        budget->work--;
        if (match_row(&walk->match, row)) {
            walk->left--;
            if (walk->attributes)
                put_entry_attributes(&walk->columns, out);
            else
                columns_put_row(&walk->columns, row, out);
        }
        void *next = match_next(&walk->match, row);
        if (next && budget_spent(budget, out)) {
            tree_rows_key(rows, row, &walk->last);
            walk->resumes = true;
            return;
        }
        row = next;
    }
    walk_release(walk);
}

static void enter(struct walk *walk, const struct tree_node *node, const struct ber_item *template)
{
    struct walk_level *level = &walk->levels[walk->depth++];
    *level = (struct walk_level){.node = node, .child = node->children};
    if (template_selects(template))
        *level = (struct walk_level){.node = node, .template = ber_inside(template)};
}

/* Starts on a node, which `template` names, or which is part of everything if that is NULL. */
static void visit(struct walk *walk, const struct tree_node *node, const struct ber_item *template,
                  struct ber_writer *out)
{
    bool is_leaf = tree_type_is_leaf(node->type);
    bool itself = is_leaf || (template && !(template->tag & BER_CONSTRUCTED));
    if (walk->attributes && (itself || !template))
        attributes_put(out, node->number, node);
    if (walk->attributes && itself)
        return;

    if (is_leaf) {
        walk_put_leaf(out, node, NULL);
    } else if (node->type != TREE_ENTRY) {
        ber_open(out, BER_CONTEXT | node->number);
        enter(walk, node, template);
    } else if (walk->attributes) {
        columns_select(&walk->columns, node, template);
        put_entry_attributes(&walk->columns, out);
    } else {
        begin_scan(walk, node->parent, template, &(struct step){.count = SIZE_MAX});
    }
}

static void advance(struct walk *walk, struct ber_writer *out)
{
    struct walk_level *level = &walk->levels[walk->depth - 1];
    struct ber_item item;
    if (level->child && *level->child) {
        visit(walk, *level->child++, NULL, out);
    } else if (!level->child && ber_next(&level->template, &item)) {
        const struct tree_node *node = program_child(level->node, ber_number(item.tag));
        if (node)
            visit(walk, node, &item, out);
        else if (walk->attributes)
            attributes_put(out, ber_number(item.tag), NULL);
        else
            ber_put(out, item.tag, NULL, 0);
    } else if (--walk->depth > 0) {
        ber_close(out);
    }
}

void walk_begin(struct walk *walk, const struct step *step)
{
    const struct ber_item *object = step->object.start ? &step->object : NULL;
    walk->attributes =
        step->operation == WIRE_GET_ATTRIBUTES || step->operation == WIRE_GET_ATTRIBUTES_MATCH;
    if (step->match.start || step->operation == WIRE_GET_RANGE) {
        begin_scan(walk, step->scope, object, step);
    } else if (object) {
        struct ber_item around = {.tag = BER_CONSTRUCTED,
                                  .content = object->start,
                                  .length = (size_t)(object->end - object->start)};
        enter(walk, step->scope, &around);
    } else {
        enter(walk, step->scope, NULL);
    }
}

bool walk_run(struct walk *walk, struct ber_writer *out, struct query_budget *budget)
{
    while (walk->scanning || walk->depth > 0) {
        if (budget_spent(budget, out))
            return false;
        if (walk->scanning) {
            scan(walk, out, budget);
        } else {
            budget->work--;
            advance(walk, out);
        }
    }
    return true;
}

void walk_release(struct walk *walk)
{
    match_release(&walk->match);
    walk->scanning = false;
}
