#include "tree/node.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "base/nsap.h"
#include "base/text.h"

const struct tree_label tree_truth[] = {{TREE_TRUE, "true"}, {TREE_FALSE, "false"}, {0, NULL}};

void tree_adopt(struct tree_node *node, struct tree_node *child)
{
    size_t at = 0;
    while (node->children && node->children[at])
        at++;
    node->children = alloc_resize(node->children, at + 2, sizeof child);
    node->children[at + 1] = NULL;
    for (; at > 0 && node->children[at - 1]->number > child->number; at--)
        node->children[at] = node->children[at - 1];
    node->children[at] = child;
}

struct tree_node *tree_adopt_copy(struct tree_node *node, const struct tree_node *child)
{
    struct tree_node *copy = alloc_zero(1, sizeof *copy);
    *copy = *child;
    tree_adopt(node, copy);
    return copy;
}

void tree_link(struct tree_node *node)
{
    for (struct tree_node **child = node->children; child && *child; child++) {
        assert(!child[1] || child[0]->number < child[1]->number);
        (*child)->parent = node;
        tree_link(*child);
    }
}

void tree_bind(struct tree_node *node, void *context)
{
    node->context = context;
    for (struct tree_node **child = node->children; child && *child; child++)
        tree_bind(*child, context);
}

const struct tree_node *tree_child(const struct tree_node *node, uint32_t number)
{
    for (struct tree_node **child = node->children; child && *child; child++)
        if ((*child)->number == number)
            return *child;
    return NULL;
}

const struct tree_node *tree_child_named(const struct tree_node *node, const char *name)
{
    for (struct tree_node **child = node->children; child && *child; child++)
        if (strcmp((*child)->name, name) == 0)
            return *child;
    return NULL;
}

size_t tree_path(const struct tree_node *node, const struct tree_node *path[TREE_DEPTH_MAX])
{
    if (!node->parent)
        return 0;
    size_t depth = tree_path(node->parent, path);
    assert(depth < TREE_DEPTH_MAX);
    path[depth] = node;
    return depth + 1;
}

bool tree_is_index(const struct tree_node *leaf)
{
    for (const uint32_t *number = leaf->parent->index; number && *number; number++)
        if (*number == leaf->number)
            return true;
    return false;
}

bool tree_row_is_active(const struct tree_node *entry, const void *row)
{
    struct tree_value status;
    for (struct tree_node **column = entry->children; *column; column++)
        if ((*column)->type == TREE_ROW_STATUS && tree_read(*column, row, &status))
            return status.number == TREE_ACTIVE;
    return true;
}

const char *tree_label_name(const struct tree_label *labels, int64_t number)
{
    for (; labels && labels->name; labels++)
        if (labels->number == number)
            return labels->name;
    return NULL;
}

static void type_range(enum tree_type type, int64_t *min, int64_t *max)
{
    *min = 0;
    switch (type) {
    case TREE_INTEGER:
    case TREE_ENUM:
    case TREE_ROW_STATUS:
        *min = INT32_MIN;
        *max = INT32_MAX;
        break;
    case TREE_UNSIGNED:
    case TREE_COUNTER32:
    case TREE_TICKS:
        *max = UINT32_MAX;
        break;
    case TREE_COUNTER64:
        *max = INT64_MAX;
        break;
    case TREE_NSAP:
        *min = 1;
        *max = NSAP_MAX;
        break;
    case TREE_OID:
        *min = 2;
        *max = TREE_OID_MAX;
        break;
    default:
        *max = TREE_OCTETS_MAX;
    }
}

void tree_range(const struct tree_node *leaf, int64_t *min, int64_t *max)
{
    *min = leaf->min;
    *max = leaf->max;
    if (*min == 0 && *max == 0)
        type_range(leaf->type, min, max);
}

static int64_t read_number(const struct tree_node *leaf, const void *field)
{
    bool has_sign = leaf->type == TREE_INTEGER;
    switch (leaf->size) {
    case 1:
        return has_sign ? *(const int8_t *)field : *(const uint8_t *)field;
    case 2:
        return has_sign ? *(const int16_t *)field : *(const uint16_t *)field;
    case 4:
        return has_sign ? *(const int32_t *)field : (int64_t)*(const uint32_t *)field;
    default:
        return *(const int64_t *)field;
    }
}

bool tree_read_field(const struct tree_node *leaf, const void *object, struct tree_value *value)
{
    const void *field = (const char *)object + leaf->offset;
    if (leaf->labels == tree_truth)
        return tree_value_number(value, *(const bool *)field ? TREE_TRUE : TREE_FALSE);
    if (tree_type_is_number(leaf->type))
        return tree_value_number(value, read_number(leaf, field));
    if (leaf->type == TREE_TEXT)
        return tree_value_text(value, field);
    if (leaf->type == TREE_NSAP) {
        const struct nsap *nsap = field;
        return nsap->length > 0 && tree_value_octets(value, nsap->octets, nsap->length);
    }
    return tree_value_octets(value, field, leaf->size);
}

bool tree_read(const struct tree_node *leaf, const void *row, struct tree_value *value)
{
    const char *object = row ? row : leaf->context;
    if (leaf->type == TREE_ROW_STATUS && !leaf->get)
        return tree_value_number(value, TREE_ACTIVE);
    if (!(leaf->get ? leaf->get(object, leaf, value) : tree_read_field(leaf, object, value)))
        return false;
    if (tree_type_is_number(leaf->type)) {
        int64_t min;
        int64_t max;
        type_range(leaf->type, &min, &max);
        if (leaf->type == TREE_COUNTER32 || leaf->type == TREE_TICKS)
            value->number &= max;
        else if (value->number < min || value->number > max)
            value->number = value->number < min ? min : max;
    }
    return true;
}

void tree_write_field(const struct tree_node *leaf, void *object, const struct tree_value *value)
{
    void *field = (char *)object + leaf->offset;
    if (leaf->type == TREE_TEXT)
        memcpy(field, value->text, value->length + 1);
    else if (leaf->labels == tree_truth)
        *(bool *)field = value->number == TREE_TRUE;
    else if (leaf->size == sizeof(uint8_t))
        *(uint8_t *)field = (uint8_t)value->number;
    else if (leaf->size == sizeof(uint16_t))
        *(uint16_t *)field = (uint16_t)value->number;
    else if (leaf->size == sizeof(uint32_t))
        *(uint32_t *)field = (uint32_t)value->number;
    else
        *(int64_t *)field = value->number;
}

bool tree_check_value(const struct tree_node *leaf, const struct tree_value *value,
                      struct tree_refusal *refusal)
{
    int64_t min;
    int64_t max;
    tree_range(leaf, &min, &max);
    if (tree_type_is_number(leaf->type)) {
        if (leaf->labels && !tree_label_name(leaf->labels, value->number))
            return tree_refuse(refusal, TREE_WRONG_VALUE, leaf->number,
                               "%s has no value numbered %" PRId64, leaf->name, value->number);
        if (value->number < min || value->number > max)
            return tree_refuse(refusal, TREE_WRONG_VALUE, leaf->number,
                               "%s is %" PRId64 ", and must be from %" PRId64 " to %" PRId64,
                               leaf->name, value->number, min, max);
        return true;
    }
    if ((int64_t)value->length < min || (int64_t)value->length > max)
        return tree_refuse(refusal, TREE_WRONG_LENGTH, leaf->number,
                           "%s has %zu octets, and must have %" PRId64 " to %" PRId64, leaf->name,
                           value->length, min, max);
    if (leaf->type == TREE_TEXT &&
        (memchr(value->text, 0, value->length) || !text_is_utf8(value->text, value->length)))
        return tree_refuse(refusal, TREE_WRONG_VALUE, leaf->number,
                           "%s must be UTF-8 text with no NUL", leaf->name);
    return true;
}
