/* One item of an operand: the object that it names, and the value that it gives. */
#ifndef HEMP_QUERY_PROGRAM_ITEM_H
#define HEMP_QUERY_PROGRAM_ITEM_H

#include "hemp/codec/wire.h"
#include "tree/node.h"

/* The child with this number, or NULL. rowStatus columns exist only in SNMP, so they give NULL. */
static inline const struct tree_node *program_child(const struct tree_node *node, uint32_t number)
{
    const struct tree_node *child = tree_child(node, number);
    return child && child->type != TREE_ROW_STATUS ? child : NULL;
}

/* Reads the value that an item of a request gives for a leaf. */
bool program_value(const struct tree_node *leaf, const struct ber_item *item, const uint8_t *origin,
                   struct tree_value *value, struct wire_error *failure);

#endif
