#include "hemp/query/udp_reply_bound.h"

#include "hemp/codec/attributes.h"
#include "hemp/query/match.h"

#define HEADER_SIZE 8 /* the most tag and length octets of an item in a datagram */
#define LONG_TAG 31   /* from which a tag takes a second octet */
#define ARC_SIZE 5
#define NEW_COUNTER_SIZE 5

struct reply_bound {
    uint64_t work;
    uint64_t created; /* rows that earlier steps may have added to any table */
    bool attributes, brief;
    struct ber_writer scratch;
};

static uint64_t attributes_size(struct reply_bound *bound, const struct tree_node *node)
{
    bound->scratch.length = 0;
    attributes_put_within(&bound->scratch, node ? node->number : BER_NUMBER_MAX, node,
                          &(size_t){bound->brief ? 0 : SIZE_MAX});
    return bound->scratch.length;
}

/* Of a leaf with so many octets of content. */
static uint64_t item_size(const struct tree_node *leaf, uint64_t content)
{
    uint64_t tag = 1 + (leaf->number >= LONG_TAG);
    for (uint32_t rest = leaf->number >> 7; rest; rest >>= 7)
        tag++;
    return tag + 1 + (content > INT8_MAX) + (content > UINT8_MAX) + content;
}

static uint64_t integer_size(int64_t number)
{
    uint64_t size = 1;
    for (; number > INT8_MAX || number < INT8_MIN; number >>= 8)
        size++;
    return size;
}

/* Only what a manager sets is held to its declared range or labels. */
static uint64_t number_size(const struct tree_node *leaf, int64_t min, int64_t max)
{
    if (leaf->labels != tree_truth && !(leaf->flags & TREE_WRITABLE))
        return leaf->type == TREE_COUNTER64 ? BER_INTEGER_MAX : leaf->type == TREE_ENUM ? 4 : 5;
    uint64_t size = leaf->labels ? 1 : max_of(integer_size(min), integer_size(max));
    for (const struct tree_label *label = leaf->labels; label && label->name; label++)
        size = max_of(size, integer_size(label->number));
    return size;
}

static uint64_t leaf_size(const struct tree_node *leaf)
{
    int64_t min;
    int64_t max;
    tree_range(leaf, &min, &max);
    return item_size(leaf, tree_type_is_number(leaf->type)
                               ? number_size(leaf, min, max)
                               : (uint64_t)max * (leaf->type == TREE_OID ? ARC_SIZE : 1));
}

/* A new row's writable texts are those of the request, or else empty, and its counters have only
 * just begun. SNMP alone sees its status. */
static uint64_t new_leaf_size(const struct tree_node *leaf)
{
    if (leaf->type == TREE_TEXT && leaf->flags == TREE_WRITABLE)
        return item_size(leaf, 0);
    if (leaf->type == TREE_COUNTER64)
        return item_size(leaf, NEW_COUNTER_SIZE);
    return leaf->type == TREE_ROW_STATUS ? 0 : leaf_size(leaf);
}

static uint64_t new_row_size(const struct tree_node *entry, const struct ber_item *given)
{
    uint64_t size = HEADER_SIZE + given->length;
    for (struct tree_node *const *leaf = entry->children; *leaf; leaf++)
        size += new_leaf_size(*leaf);
    return size;
}

static uint64_t all_rows(struct reply_bound *bound, const struct tree_node *table)
{
    return tree_rows_count(tree_table_rows(table)) + bound->created;
}

static uint64_t size_of_all(struct reply_bound *bound, const struct tree_node *node,
                            const struct ber_item *template);

/* The bound for one instance of a node, with only the items that the template selects. */
static uint64_t size_of_one(struct reply_bound *bound, const struct tree_node *node,
                            const struct ber_item *template)
{
    uint64_t size = HEADER_SIZE + (bound->attributes ? attributes_size(bound, node) : 0);
    if (!node || ++bound->work > LIMIT_DATAGRAM_WORK)
        return size;
    if (tree_type_is_leaf(node->type))
        return bound->attributes ? size - HEADER_SIZE : leaf_size(node);
    if (template && template_selects(template)) {
        struct ber_reader reader = ber_inside(template);
        for (struct ber_item item; ber_next(&reader, &item);)
            size += size_of_all(bound, program_child(node, ber_number(item.tag)), &item);
    } else {
        for (struct tree_node *const *child = node->children; *child; child++)
            size += size_of_all(bound, *child, NULL);
    }
    return size;
}

static uint64_t size_of_all(struct reply_bound *bound, const struct tree_node *node,
                            const struct ber_item *template)
{
    bool repeats = node && node->type == TREE_ENTRY && !bound->attributes;
    return size_of_one(bound, node, template) * (repeats ? all_rows(bound, node->parent) : 1);
}

/* A bound on the rows that a step matches. It is exact if the tree is `unchanged` when the step
 * runs. After a change, any row could match. */
static uint64_t matching_rows(struct reply_bound *bound, const struct step *step, bool unchanged)
{
    struct match match;
    match_init(&match, step->scope, &step->match);
    uint64_t count = match.by_key ? 1 : all_rows(bound, step->scope);
    bound->work += count * match_cost(&match);
    if (unchanged && bound->work <= LIMIT_DATAGRAM_WORK) {
        count = 0;
        for (void *row = match_first(&match); row; row = match_next(&match, row))
            count += match_row(&match, row);
    }
    match_release(&match);
    return count;
}

static uint64_t size_of_step(struct reply_bound *bound, const struct step *step, bool unchanged)
{
    const struct tree_node *scope = step->scope;
    const struct ber_item *object = &step->object;
    bound->attributes =
        step->operation == WIRE_GET_ATTRIBUTES || step->operation == WIRE_GET_ATTRIBUTES_MATCH;
    switch (step->operation) {
    case WIRE_BEGIN:
        return HEADER_SIZE;
    case WIRE_END:
        return 0;
    case WIRE_CREATE:
        bound->created++;
        return new_row_size(tree_entry(scope), object);
    case WIRE_DELETE:
        matching_rows(bound, step, false);
        return 0;
    case WIRE_GET_RANGE: {
        uint64_t rows =
            step->match.start ? matching_rows(bound, step, false) : all_rows(bound, scope);
        return size_of_one(bound, tree_entry(scope), NULL) *
               (step->count < rows ? step->count : rows);
    }
    default:
        if (step->match.start)
            return matching_rows(bound, step, unchanged) *
                   size_of_one(bound, tree_entry(scope), object);
        if (object->start)
            return size_of_all(bound, program_child(scope, ber_number(object->tag)), object);
        return size_of_one(bound, scope, NULL);
    }
}

bool udp_reply_bound_fits(const struct step *step, const struct query_program *rest, size_t room)
{
    struct reply_bound bound = {0};
    struct query_program ahead = *rest;
    struct step next;
    struct wire_error ignored;
    uint64_t size = size_of_step(&bound, step, true);
    while (size <= room && program_next(&ahead, &next, &ignored) == PROGRAM_STEP)
        size += size_of_step(&bound, &next, false);
    ber_writer_release(&bound.scratch);
    return size <= room && bound.work <= LIMIT_DATAGRAM_WORK;
}

uint64_t udp_reply_bound_of_brief(const struct step *step)
{
    struct reply_bound bound = {.brief = true};
    uint64_t size = size_of_step(&bound, step, true);
    ber_writer_release(&bound.scratch);
    return size;
}
