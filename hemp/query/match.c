#include "hemp/query/match.h"

#include "base/util.h"

static bool find_key(const struct match *match, struct tree_key *key)
{
    const struct tree_node *entry = tree_entry(match->table);
    for (const uint32_t *number = entry->index; *number; number++) {
        const struct tree_node *leaf = tree_child(entry, *number);
        const struct filter_term *term = filter_required(&match->filter, leaf, NULL);
        while (term && term->kind != WIRE_EQUAL)
            term = filter_required(&match->filter, leaf, term);
        if (!term)
            return false;
        tree_key_add_value(key, leaf, &term->value);
    }
    return true;
}

/* Bounds the first index column, if it is a number. */
static void find_bounds(struct match *match)
{
    const struct tree_node *entry = tree_entry(match->table);
    const struct tree_node *leaf = tree_child(entry, entry->index[0]);
    int64_t first = 0;
    match->key.length = 0;
    if (!tree_type_is_number(leaf->type))
        return;
    for (const struct filter_term *term = NULL;
         (term = filter_required(&match->filter, leaf, term));) {
        if (term->kind == WIRE_EQUAL || term->kind == WIRE_GREATER_OR_EQUAL)
            first = max_of(first, term->value.number);
        if (term->kind == WIRE_EQUAL || term->kind == WIRE_LESS_OR_EQUAL)
            match->last = min_of(match->last, term->value.number);
    }
    tree_key_add_number(&match->key, (uint32_t)min_of(first, UINT32_MAX));
}

void match_init(struct match *match, const struct tree_node *table, const struct ber_item *operand)
{
    struct wire_error ignored;
    *match = (struct match){.table = table, .last = UINT32_MAX};
    if (!operand->start)
        return;
    if (operand->tag == WIRE_FILTER)
        filter_parse(&match->filter, tree_entry(table), operand, operand->start, &ignored);
    else
        filter_from_entry(&match->filter, tree_entry(table), operand);
    match->by_key = find_key(match, &match->key);
    if (!match->by_key)
        find_bounds(match);
}

void match_release(struct match *match)
{
    filter_release(&match->filter);
}

bool match_is_past(const struct match *match, const void *row)
{
    struct tree_key key;
    if (match->last == UINT32_MAX)
        return false;
    tree_rows_key(tree_table_rows(match->table), row, &key);
    return key.parts[0] > match->last;
}

static void *candidate(const struct match *match, void *row)
{
    return row && !match_is_past(match, row) ? row : NULL;
}

void *match_first(const struct match *match)
{
    const struct tree_rows *rows = tree_table_rows(match->table);
    return match->by_key ? tree_rows_find(rows, &match->key)
                         : candidate(match, tree_rows_from(rows, &match->key));
}

void *match_next(const struct match *match, const void *row)
{
    return match->by_key ? NULL
                         : candidate(match, tree_rows_next(tree_table_rows(match->table), row));
}
