#include "tree/key.h"

void tree_key_add_number(struct tree_key *key, uint32_t number)
{
    if (key->length < TREE_KEY_MAX)
        key->parts[key->length++] = number;
}

void tree_key_add_octets(struct tree_key *key, const uint8_t *octets, size_t length)
{
    tree_key_add_number(key, (uint32_t)length);
    size_t used = key->length;
    for (size_t i = 0; i < length && used < TREE_KEY_MAX; i++)
        key->parts[used++] = octets[i];
    key->length = used;
}

void tree_key_add_value(struct tree_key *key, const struct tree_node *leaf,
                        const struct tree_value *value)
{
    if (tree_type_is_number(leaf->type))
        tree_key_add_number(key, (uint32_t)value->number);
    else
        tree_key_add_octets(key, value->octets, value->length);
}

int tree_key_compare(const struct tree_key *a, const struct tree_key *b)
{
    for (size_t i = 0; i < a->length && i < b->length; i++)
        if (a->parts[i] != b->parts[i])
            return a->parts[i] < b->parts[i] ? -1 : 1;
    return (a->length > b->length) - (a->length < b->length);
}

static bool take_value(const struct tree_node *leaf, const struct tree_key *key, size_t *at,
                       struct tree_value *value)
{
    if (*at == key->length)
        return false;
    uint32_t first = key->parts[(*at)++];
    if (tree_type_is_number(leaf->type))
        return tree_value_number(value, first);
    if (first > key->length - *at)
        return false;
    uint8_t octets[TREE_KEY_MAX];
    for (size_t i = 0; i < first; i++, (*at)++) {
        if (key->parts[*at] > UINT8_MAX)
            return false;
        octets[i] = (uint8_t)key->parts[*at];
    }
    return tree_value_octets(value, octets, first);
}

bool tree_key_split(const struct tree_node *entry, const struct tree_key *key,
                    struct tree_value values[TREE_INDEX_MAX])
{
    struct tree_refusal ignored;
    size_t at = 0;
    for (size_t i = 0; entry->index[i]; i++) {
        const struct tree_node *leaf = tree_child(entry, entry->index[i]);
        if (!take_value(leaf, key, &at, &values[i]) ||
            !tree_check_value(leaf, &values[i], &ignored))
            return false;
    }
    return at == key->length;
}
