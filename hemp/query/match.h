/* Selects the rows of a table that pass a filter, or whose columns equal those of an entry. Where
 * that bounds the index, only the rows within the bounds are candidates. */
#ifndef HEMP_QUERY_MATCH_H
#define HEMP_QUERY_MATCH_H

#include "hemp/query/filter.h"
#include "tree/rows.h"

struct match {
    const struct tree_node *table;
    struct filter filter;
    bool by_key;         /* the whole index is given, so at most one row matches */
    struct tree_key key; /* no row before this key matches */
    int64_t last;        /* nor any whose key starts with a higher number */
};

/* `operand` must come from program_next, which validates it. If its `start` is NULL, all rows
 * match. */
void match_init(struct match *match, const struct tree_node *table, const struct ber_item *operand);
void match_release(struct match *match);

/* The candidate rows, in order. NULL at the end. */
void *match_first(const struct match *match);
void *match_next(const struct match *match, const void *row);

/* Whether a row, and so each after it, lies past the last candidate. */
bool match_is_past(const struct match *match, const void *row);

/* Whether a row matches. It must have been refreshed by tree_table_visit. */
static inline bool match_holds(const struct match *match, const void *row)
{
    return filter_holds(&match->filter, row);
}

/* Refreshes a row, and says whether it matches. */
static inline bool match_row(const struct match *match, void *row)
{
    return match_holds(match, tree_table_visit(match->table, row));
}

/* The work of testing one row, in the units of a query's budget. */
static inline size_t match_cost(const struct match *match)
{
    return 1 + match->filter.count / 8;
}

#endif
