/* Finds the rows of a table that equal an entry in every leaf that it gives. */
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

/* `entry` has passed the program's checks. With a NULL `start` it matches every row. */
void match_init(struct match *match, const struct tree_node *table, const struct ber_item *entry);
void match_release(struct match *match);

/* The rows that could match, in order. Each returns a row or NULL. */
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
