#include "hemp/query/get.h"

#include "hemp/codec/attributes.h"

/* Starts on the rows that `step` selects by its match or its range. */
static void begin_rows(struct get *get, const struct tree_node *table,
                       const struct ber_item *template, const struct step *step)
{
    columns_select(&get->columns, tree_entry(table), template);
    get->walking = true;
    if (!step->match.start || step->count == 0) {
        tree_walk_rows(&get->walk, table, step->first, step->count);
        return;
    }
    match_init(&get->match, table, &step->match);
    tree_walk_from(&get->walk, table, &get->match.key, get->match.by_key ? 1 : SIZE_MAX);
    get->skip = step->first;
    get->wanted = step->count;
}

/* Starts on the contents of a dictionary or table: those that the template names, or else all. */
static void enter(struct get *get, const struct tree_node *node, const struct ber_item *template)
{
    struct get_level *level = &get->levels[get->depth++];
    *level = (struct get_level){.node = node};
    if (template_selects(template)) {
        level->template = ber_inside(template);
    } else {
        tree_walk_below(&get->walk, node);
        get->walking = true;
    }
}

static void put_row(struct get *get, const void *row, struct ber_writer *out)
{
    if (get->attributes)
        columns_put_attributes(&get->columns, out, &get->spare);
    else
        columns_put_row(&get->columns, row, out);
}

static void put_if_matching(struct get *get, const void *row, struct ber_writer *out)
{
    if (!match_holds(&get->match, row)) {
        if (match_is_past(&get->match, row))
            tree_walk_skip_rows(&get->walk);
    } else if (get->skip > 0) {
        get->skip--;
    } else {
        put_row(get, row, out);
        if (--get->wanted == 0)
            tree_walk_skip_rows(&get->walk);
    }
}

/* Writes the start of a node that the walk has reached. */
static void put_node(struct get *get, enum tree_walk_step step, struct ber_writer *out)
{
    const struct tree_node *node = get->walk.node;
    if (get->attributes)
        attributes_put_within(out, node->number, node, &get->spare);
    if (step == TREE_WALK_ENTER) {
        ber_open(out, BER_CONTEXT | node->number);
    } else if (step == TREE_WALK_ENTRY) {
        columns_select(&get->columns, node, NULL);
        if (get->attributes) {
            columns_put_attributes(&get->columns, out, &get->spare);
            tree_walk_skip_rows(&get->walk);
        } else if (get->for_datagram && (node->parent->flags & TREE_BULKY) && get->walk.depth > 1) {
            tree_walk_skip_rows(&get->walk);
        }
    } else if (!get->attributes) {
        columns_put_leaf(out, node, NULL);
    }
}

/* Takes one step of the walk. False if it had none left. */
static bool follow_walk(struct get *get, struct ber_writer *out)
{
    enum tree_walk_step step = tree_walk_next(&get->walk);
    if (step == TREE_WALK_ROW && get->match.table) {
        put_if_matching(get, get->walk.row, out);
    } else if (step == TREE_WALK_ROW) {
        put_row(get, get->walk.row, out);
    } else if (step == TREE_WALK_LEAVE) {
        ber_close(out);
    } else if (step != TREE_WALK_DONE) {
        put_node(get, step, out);
    }
    return step != TREE_WALK_DONE;
}

/* Starts on a node that an item of the template names. */
static void fill_item(struct get *get, const struct tree_node *node, const struct ber_item *item,
                      struct ber_writer *out)
{
    bool is_leaf = tree_type_is_leaf(node->type);
    /* A primitive tag asks for the attributes of the node itself, and not of its contents. */
    if (get->attributes && (is_leaf || !(item->tag & BER_CONSTRUCTED))) {
        attributes_put_within(out, node->number, node, &get->spare);
    } else if (is_leaf) {
        columns_put_leaf(out, node, NULL);
    } else if (node->type != TREE_ENTRY) {
        ber_open(out, BER_CONTEXT | node->number);
        enter(get, node, item);
    } else if (get->attributes) {
        columns_select(&get->columns, node, item);
        columns_put_attributes(&get->columns, out, &get->spare);
    } else {
        begin_rows(get, node->parent, item, &(struct step){.count = SIZE_MAX});
    }
}

/* Takes the next item of the innermost open level, or closes that level. */
static void follow_template(struct get *get, struct ber_writer *out)
{
    struct get_level *level = &get->levels[get->depth - 1];
    struct ber_item item;
    if (ber_next(&level->template, &item)) {
        const struct tree_node *node = program_child(level->node, ber_number(item.tag));
        if (node)
            fill_item(get, node, &item, out);
        else if (get->attributes)
            attributes_put(out, ber_number(item.tag), NULL);
        else
            ber_put(out, item.tag, NULL, 0);
    } else if (--get->depth > 0) {
        ber_close(out);
    }
}

void get_begin(struct get *get, const struct step *step)
{
    const struct ber_item *object = step->object.start ? &step->object : NULL;
    get->attributes =
        step->operation == WIRE_GET_ATTRIBUTES || step->operation == WIRE_GET_ATTRIBUTES_MATCH;
    get->spare = SIZE_MAX;
    if (step->match.start || step->operation == WIRE_GET_RANGE) {
        begin_rows(get, step->scope, object, step);
    } else if (object) {
        /* The operand names a child of the scope, so wrap it as a template of the scope. */
        struct ber_item around = {.tag = BER_CONSTRUCTED,
                                  .content = object->start,
                                  .length = (size_t)(object->end - object->start)};
        enter(get, step->scope, &around);
    } else {
        enter(get, step->scope, NULL);
    }
}

bool get_run(struct get *get, struct ber_writer *out, struct query_budget *budget)
{
    while (get->walking || get->depth > 0) {
        if (budget_spent(budget, out)) {
            tree_walk_pause(&get->walk);
            return false;
        }
        if (!get->walking) {
            follow_template(get, out);
            budget->work--;
        } else if (follow_walk(get, out)) {
            budget_charge(budget, match_cost(&get->match));
        } else {
            get_release(get);
        }
    }
    return true;
}

void get_release(struct get *get)
{
    match_release(&get->match);
    get->match.table = NULL;
    get->walking = false;
}
