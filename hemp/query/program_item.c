#include "hemp/query/program_item.h"

bool program_value(const struct tree_node *leaf, const struct ber_item *item, const uint8_t *origin,
                   struct tree_value *value, struct wire_error *failure)
{
    if (wire_read_value(item, leaf->type, value))
        return true;
    if (tree_type_is_octets(leaf->type))
        return wire_fail(failure, WIRE_BAD_OPERAND, item->start - origin,
                         "%s must be a primitive string of at most %d octets", leaf->name,
                         TREE_OCTETS_MAX);
    return wire_fail(failure, WIRE_BAD_OPERAND, item->start - origin, "%s must be %s", leaf->name,
                     leaf->type == TREE_OID ? "an object identifier"
                                            : "a number of at most 64 bits");
}
