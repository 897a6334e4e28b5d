#include "hemp/query/udp_reply_bound.h"

#include "hemp/codec/attributes.h"
#include "hemp/query/match.h"

#define HEADER_SIZE 8      /* of any item in a datagram */
#define LEAF_HEADER_SIZE 3 /* of a number whose tag is below 128, as all the tree's are */
#define ARC_SIZE 5

struct forecast {
    uint64_t work;
    uint64_t created; /* rows that earlier steps may have added to any table */
    bool attributes;
    struct ber_writer scratch;
};

static uint64_t attributes_size(struct forecast *forecast, const struct tree_node *node)
{
    forecast->scratch.length = 0;
    attributes_put(&forecast->scratch, BER_NUMBER_MAX, node);
    return forecast->scratch.length;
}

static uint64_t leaf_size(const struct tree_node *leaf)
{
    int64_t min;
    int64_t max;
    tree_range(leaf, &min, &max);
    if (tree_type_is_number(leaf->type))
        return LEAF_HEADER_SIZE + (leaf->type == TREE_COUNTER64 ? BER_INTEGER_MAX : 5);
    return HEADER_SIZE + (uint64_t)max * (leaf->type == TREE_OID ? ARC_SIZE : 1);
}

static uint64_t all_rows(struct forecast *forecast, const struct tree_node *table)
{
    return tree_rows_count(tree_table_rows(table)) + forecast->created;
}

static uint64_t size_of_all(struct forecast *forecast, const struct tree_node *node,
                            const struct ber_item *template);

/* One instance of a node, as a template selects from it. */
static uint64_t size_of_one(struct forecast *forecast, const struct tree_node *node,
                            const struct ber_item *template)
{
    uint64_t size = HEADER_SIZE + (forecast->attributes ? attributes_size(forecast, node) : 0);
    if (!node || ++forecast->work > LIMIT_DATAGRAM_WORK)
        return size;
    if (tree_type_is_leaf(node->type))
        return forecast->attributes ? size : leaf_size(node);
    if (template && template_selects(template)) {
        struct ber_reader reader = ber_inside(template);
        for (struct ber_item item; ber_next(&reader, &item);)
            size += size_of_all(forecast, program_child(node, ber_number(item.tag)), &item);
    } else {
        for (struct tree_node *const *child = node->children; *child; child++)
            size += size_of_all(forecast, *child, NULL);
    }
    return size;
}

static uint64_t size_of_all(struct forecast *forecast, const struct tree_node *node,
                            const struct ber_item *template)
{
    bool repeats = node && node->type == TREE_ENTRY && !forecast->attributes;
    return size_of_one(forecast, node, template) * (repeats ? all_rows(forecast, node->parent) : 1);
}

/* Which rows match is known only while nothing has changed. */
static uint64_t matching_rows(struct forecast *forecast, const struct step *step, bool unchanged)
{
    struct match match;
    match_init(&match, step->scope, &step->match);
    uint64_t count = match.by_key ? 1 : all_rows(forecast, step->scope);
    forecast->work += count;
    if (unchanged && forecast->work <= LIMIT_DATAGRAM_WORK) {
        count = 0;
        for (void *row = match_first(&match, 0); row; row = match_next(&match, row))
            count += match_row(&match, row);
    }
    match_release(&match);
    return count;
}

static uint64_t size_of_step(struct forecast *forecast, const struct step *step, bool unchanged)
{
    const struct tree_node *scope = step->scope;
    const struct ber_item *object = &step->object;
    forecast->attributes =
        step->operation == WIRE_GET_ATTRIBUTES || step->operation == WIRE_GET_ATTRIBUTES_MATCH;
    switch (step->operation) {
    case WIRE_BEGIN:
        return HEADER_SIZE;
    case WIRE_END:
        return 0;
    case WIRE_CREATE:
        forecast->created++;
        return size_of_one(forecast, tree_entry(scope), NULL);
    case WIRE_DELETE:
        matching_rows(forecast, step, false);
        return 0;
    case WIRE_GET_RANGE: {
        uint64_t rows = all_rows(forecast, scope);
        return size_of_one(forecast, tree_entry(scope), NULL) *
               (step->count < rows ? step->count : rows);
    }
    default:
        if (step->match.start)
            return matching_rows(forecast, step, unchanged) *
                   size_of_one(forecast, tree_entry(scope), object);
        if (object->start)
            return size_of_all(forecast, program_child(scope, ber_number(object->tag)), object);
        return size_of_one(forecast, scope, NULL);
    }
}

bool forecast_fits(const struct step *step, const struct program *rest, size_t room)
{
    struct forecast forecast = {0};
    struct program ahead = *rest;
    struct step next;
    struct wire_error ignored;
    uint64_t size = size_of_step(&forecast, step, true);
    while (size <= room && program_next(&ahead, &next, &ignored) == PROGRAM_STEP)
        size += size_of_step(&forecast, &next, false);
    ber_writer_release(&forecast.scratch);
    return size <= room && forecast.work <= LIMIT_DATAGRAM_WORK;
}
