#include "hemp/query/match.h"

#include <stdlib.h>

#include "hemp/query/program.h"

struct condition {
    const struct tree_node *leaf;
    bool empty; /* matches a leaf that has no value, or an empty string */
    struct tree_value value;
};

static bool find_key(const struct match *match, struct tree_key *key)
{
    for (const uint32_t *number = tree_entry(match->table)->index; *number; number++) {
        size_t i = 0;
        while (i < match->count && match->conditions[i].leaf->number != *number)
            i++;
        if (i == match->count || match->conditions[i].empty)
            return false;
        tree_key_add_value(key, match->conditions[i].leaf, &match->conditions[i].value);
    }
    return true;
}

void match_init(struct match *match, const struct tree_node *table, const struct ber_item *entry)
{
    *match = (struct match){.table = table};
    if (!entry->start)
        return;
    struct ber_reader reader = ber_inside(entry);
    for (struct ber_item item; ber_next(&reader, &item);) {
        match->conditions = alloc_append(match->conditions, match->count, sizeof(struct condition));
        struct condition *condition = &match->conditions[match->count++];
        condition->leaf = program_child(tree_entry(table), ber_number(item.tag));
        condition->empty = item.length == 0;
        wire_read_value(&item, condition->leaf->type, &condition->value);
    }
    match->by_key = find_key(match, &match->key);
}

void match_release(struct match *match)
{
    free(match->conditions);
    match->conditions = NULL;
    match->count = 0;
}

void *match_first(const struct match *match)
{
    const struct tree_rows *rows = tree_table_rows(match->table);
    return match->by_key ? tree_rows_find(rows, &match->key) : tree_rows_first(rows);
}

void *match_next(const struct match *match, const void *row)
{
    return match->by_key ? NULL : tree_rows_next(tree_table_rows(match->table), row);
}

static bool holds(const struct condition *condition, const void *row)
{
    enum tree_type type = condition->leaf->type;
    struct tree_value value;
    if (!tree_read(condition->leaf, row, &value))
        return condition->empty;
    if (condition->empty)
        return !tree_type_is_number(type) && value.length == 0;
    return tree_value_equal(type, &value, &condition->value);
}

bool match_holds(const struct match *match, const void *row)
{
    for (size_t i = 0; i < match->count; i++)
        if (!holds(&match->conditions[i], row))
            return false;
    return true;
}
