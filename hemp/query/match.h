/* Selects the rows of a table whose columns equal those given in an entry, as for GET-MATCH. */
#ifndef HEMP_QUERY_MATCH_H
#define HEMP_QUERY_MATCH_H

#include "hemp/codec/ber.h"
#include "tree/rows.h"

struct match {
    const struct tree_node *table;
    struct condition *conditions;
    size_t count;
    bool by_key; /* the whole index is given, so at most one row matches */
    struct tree_key key;
};

/* `entry` must come from program_next, which validates it. If its `start` is NULL, all rows
 * match. */
void match_init(struct match *match, const struct tree_node *table, const struct ber_item *entry);
void match_release(struct match *match);

/* The candidate rows, in order: all, or the one with the given key. NULL at the end. */
void *match_first(const struct match *match);
void *match_next(const struct match *match, const void *row);

/* Whether a row matches. It must have been refreshed by tree_table_visit. */
bool match_holds(const struct match *match, const void *row);

/* Refreshes a row, and says whether it matches. */
static inline bool match_row(const struct match *match, void *row)
{
    return match_holds(match, tree_table_visit(match->table, row));
}

#endif
