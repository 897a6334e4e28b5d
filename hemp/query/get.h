/* GET and its variants: fills in a template from the tree, a slice at a time. This file follows the
 * template. Where that asks for rows, or for all of a subtree, tree/walk.h finds them. */
#ifndef HEMP_QUERY_GET_H
#define HEMP_QUERY_GET_H

#include "hemp/query/columns.h"
#include "hemp/query/match.h"
#include "tree/walk.h"

/* How much a query may do before it must pause. */
struct query_budget {
    size_t length; /* octets of output at which to pause */
    size_t work;   /* rows and other items that it may still look at */
};

static inline bool budget_spent(const struct query_budget *budget, const struct ber_writer *out)
{
    return budget->work == 0 || out->length >= budget->length;
}

static inline void budget_charge(struct query_budget *budget, size_t work)
{
    budget->work -= work < budget->work ? work : budget->work;
}

struct get {
    bool attributes; /* it writes attributes in place of values */
    bool for_datagram;
    size_t spare; /* octets for the sentences of descriptions; get_begin sets no limit */

    /* The template's open dictionaries and tables. The first is the scope, which BEGIN opened. */
    size_t depth;
    struct get_level {
        const struct tree_node *node;
        struct ber_reader template; /* the items not yet filled in */
    } levels[TREE_DEPTH_MAX];

    /* A walk under way, which rows of it to write, and which columns of those. */
    bool walking;
    struct tree_walk walk;
    struct match match;  /* its table is NULL if every row is written */
    size_t skip, wanted; /* of the matching rows */
    struct columns columns;
};

/* Starts on a step that reads. For a SET, it reads back the items that were set. */
void get_begin(struct get *get, const struct step *step);

/* Returns true when all is written, or false when the budget is spent; the tree may then change
 * before the next call. A struct get that is all zero has nothing to write. */
bool get_run(struct get *get, struct ber_writer *out, struct query_budget *budget);

void get_release(struct get *get);

#endif
