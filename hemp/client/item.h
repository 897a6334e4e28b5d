/* Builds the items that hemp.h lets a caller read. */
#ifndef HEMP_CLIENT_ITEM_H
#define HEMP_CLIENT_ITEM_H

#include "hemp/client/hemp.h"
#include "hemp/codec/attributes.h"

struct hemp_item {
    struct hemp_item *first, *last, *next;
    const struct tree_node *node; /* NULL where its declaration is unknown */
    const char *name;
    enum hemp_kind kind;
    int64_t number;
    char *text; /* made when it is first asked for */
    size_t length;
    uint8_t octets[]; /* with a NUL after them; then the name, where the node gives none */
};

/* `header` has the tag, and the contents of a primitive item. One that does not fit its node, or
 * has none, is named by its tag number, as in [47]. */
struct hemp_item *item_new(const struct tree_node *node, const struct ber_item *header);

struct hemp_item *item_new_root(void);
struct hemp_item *item_new_attributes(const struct attributes *attributes);

void item_append(struct hemp_item *parent, struct hemp_item *item);

/* With all that is in it. Takes NULL. */
void item_free(struct hemp_item *item);

#endif
