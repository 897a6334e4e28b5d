/* A condition on the columns of one row: a Filter of RFC 1076 section 8.6, or an entry to match. */
#ifndef HEMP_QUERY_FILTER_H
#define HEMP_QUERY_FILTER_H

#include "hemp/codec/wire.h"
#include "tree/node.h"

/* A term is followed by the terms inside it. All zero is a filter that every row passes. */
struct filter {
    size_t count;
    struct filter_term {
        enum wire_filter kind;
        size_t size;                  /* in terms: itself and all inside it */
        const struct tree_node *leaf; /* NULL if the entry has no such column */
        struct tree_value value;
    } *terms;
};

/* Reads a Filter on the columns of `entry`. An error's offset counts from `origin`. Release the
 * filter in either case. */
bool filter_parse(struct filter *filter, const struct tree_node *entry, const struct ber_item *item,
                  const uint8_t *origin, struct wire_error *failure);

/* Makes the filter for an entry to match, which must be valid. */
void filter_from_entry(struct filter *filter, const struct tree_node *entry,
                       const struct ber_item *item);

void filter_release(struct filter *filter);

bool filter_holds(const struct filter *filter, const void *row);

/* A test of `leaf` that every passing row satisfies, or NULL. Pass the last result as
 * `after` for the next, and NULL for the first. */
const struct filter_term *filter_required(const struct filter *filter, const struct tree_node *leaf,
                                          const struct filter_term *after);

#endif
