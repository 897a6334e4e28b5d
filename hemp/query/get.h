/* Fills in a template from the tree. A walk can pause anywhere but inside a row. It then keeps a
 * key and no row, so the tree may change meanwhile, and no row comes twice. */
#ifndef HEMP_QUERY_GET_H
#define HEMP_QUERY_GET_H

#include "hemp/query/match.h"
#include "hemp/query/program.h"

/* What a caller allows before a pause. */
struct query_budget {
    size_t length; /* of the output */
    size_t work;   /* rows and other items still to look at */
};

static inline bool budget_spent(const struct query_budget *budget, const struct ber_writer *out)
{
    return budget->work == 0 || out->length >= budget->length;
}

/* The columns that are wanted of each row. */
struct columns {
    size_t count;
    struct {
        uint32_t number;
        const struct tree_node *leaf; /* NULL where there is no such column */
    } items[LIMIT_COLUMNS];
};

/* Those that a template names, or all for NULL or an empty one. */
void columns_select(struct columns *columns, const struct tree_node *entry,
                    const struct ber_item *template);

/* Writes a row, which has been visited, as an entry. */
void columns_put_row(const struct columns *columns, const void *row, struct ber_writer *out);

/* Writes a leaf of a row, or of a dictionary for a NULL row. */
void walk_put_leaf(struct ber_writer *out, const struct tree_node *leaf, const void *row);

struct walk {
    bool attributes; /* in place of values */

    /* The dictionaries and tables that it is inside of. The first was open before it began. */
    size_t depth;
    struct walk_level {
        const struct tree_node *node;
        struct ber_reader template;     /* what is left of it */
        struct tree_node *const *child; /* the next, where no template selects; else NULL */
    } levels[TREE_DEPTH_MAX];

    /* The rows that it is going through. */
    bool scanning, resumes;
    struct match match;
    size_t first, left;
    struct tree_key last;
    struct columns columns;
};

/* Starts on a step that reads, or on the items that a SET named. */
void walk_begin(struct walk *walk, const struct step *step);

/* Goes on until it is done, and then is true, or until the budget is spent. A walk that is all
 * zero is done. */
bool walk_run(struct walk *walk, struct ber_writer *out, struct query_budget *budget);

void walk_release(struct walk *walk);

#endif
