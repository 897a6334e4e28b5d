/* The columns that a template selects from a table, and their encoding in a reply. */
#ifndef HEMP_QUERY_COLUMNS_H
#define HEMP_QUERY_COLUMNS_H

#include "hemp/query/program.h"
#include "tree/event.h"

struct columns {
    size_t count;
    struct {
        uint32_t number;
        const struct tree_node *leaf; /* NULL where there is no such column */
    } items[LIMIT_COLUMNS];
};

/* Selects the columns that a template names, or all of them if it is NULL or empty. */
void columns_select(struct columns *columns, const struct tree_node *entry,
                    const struct ber_item *template);

/* Writes an entry with a row's values. The row must have been refreshed by tree_table_visit. */
void columns_put_row(const struct columns *columns, const void *row, struct ber_writer *out);

/* Writes an entry with each column's attributes in place of its value. `spare` is as for
 * attributes_put_within. */
void columns_put_attributes(const struct columns *columns, struct ber_writer *out, size_t *spare);

/* Writes one leaf of a row, or of a dictionary if `row` is NULL. */
void columns_put_leaf(struct ber_writer *out, const struct tree_node *leaf, const void *row);

/* Writes the objects that an event concerns, and leaves open those that hold its leaves. */
void columns_put_subject(struct ber_writer *out, const struct tree_event *event);

#endif
