#include "tree/value.h"

#include <string.h>

#include "base/text.h"

bool tree_value_number(struct tree_value *value, int64_t number)
{
    value->number = number;
    value->length = 0;
    return true;
}

bool tree_value_octets(struct tree_value *value, const void *octets, size_t length)
{
    if (length > TREE_OCTETS_MAX)
        return false;
    if (length)
        memcpy(value->octets, octets, length);
    value->octets[length] = 0;
    value->length = length;
    return true;
}

bool tree_value_text(struct tree_value *value, const char *text)
{
    value->length = strlen(text_copy(value->text, sizeof value->text, text));
    return true;
}

bool tree_value_equal(enum tree_type type, const struct tree_value *a, const struct tree_value *b)
{
    if (tree_type_is_number(type))
        return a->number == b->number;
    size_t width = type == TREE_OID ? sizeof a->oid[0] : 1;
    return a->length == b->length && memcmp(a->octets, b->octets, a->length * width) == 0;
}
