#include "hemp/client/item.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hemp/client/schema.h"
#include "tree/format.h"

static struct hemp_item *allocate(enum hemp_kind kind, const struct tree_node *node,
                                  const char *name, const void *octets, size_t length)
{
    size_t name_size = node ? 0 : strlen(name) + 1;
    struct hemp_item *item = alloc_resize(NULL, 1, sizeof *item + length + 1 + name_size);
    *item = (struct hemp_item){.kind = kind, .node = node, .length = length};
    if (length)
        memcpy(item->octets, octets, length);
    item->octets[length] = 0;
    item->name = node ? node->name : memcpy(item->octets + length + 1, name, name_size);
    return item;
}

static enum hemp_kind kind_of(const struct tree_node *node)
{
    switch (node->type) {
    case TREE_DICT:
        return HEMP_DICTIONARY;
    case TREE_TABLE:
        return HEMP_TABLE;
    case TREE_ENTRY:
        return HEMP_ROW;
    case TREE_TEXT:
        return HEMP_TEXT;
    default:
        return tree_type_is_number(node->type) ? HEMP_NUMBER : HEMP_OCTETS;
    }
}

/* An object with no value is primitive and empty, whatever its type. */
static bool fits(const struct tree_node *node, const struct ber_item *header,
                 struct tree_value *value)
{
    if (header->tag & BER_CONSTRUCTED)
        return !tree_type_is_leaf(node->type);
    return header->length == 0 ||
           (tree_type_is_leaf(node->type) && wire_read_value(header, node->type, value));
}

struct hemp_item *item_new(const struct tree_node *node, const struct ber_item *header)
{
    bool constructed = header->tag & BER_CONSTRUCTED;
    size_t length = constructed ? 0 : header->length;
    struct tree_value value;
    if (!node || !fits(node, header, &value)) {
        char name[sizeof "[4294967295]"];
        snprintf(name, sizeof name, "[%" PRIu32 "]", ber_number(header->tag));
        return allocate(constructed ? HEMP_DICTIONARY : HEMP_OCTETS, NULL, name, header->content,
                        length);
    }
    struct hemp_item *item = allocate(kind_of(node), node, NULL, header->content, length);
    if (item->kind == HEMP_NUMBER && length) {
        item->number = value.number;
        if (tree_label_name(node->labels, value.number))
            item->kind = HEMP_LABEL;
    }
    return item;
}

struct hemp_item *item_new_root(void)
{
    return allocate(HEMP_DICTIONARY, NULL, "root", NULL, 0);
}

static void add_text(struct hemp_item *parent, const char *name, const char *text)
{
    if (*text)
        item_append(parent, allocate(HEMP_TEXT, NULL, name, text, strlen(text)));
}

static void add_number(struct hemp_item *parent, const char *name, int64_t number)
{
    uint8_t octets[BER_INTEGER_MAX];
    size_t length = ber_store_integer(octets, number);
    item_append(parent, allocate(HEMP_NUMBER, NULL, name, octets, length));
    parent->last->number = number;
}

static void add_lists(struct hemp_item *item, const struct attributes *attributes)
{
    char text[ATTRIBUTES_TEXT_MAX + 1] = "";
    for (const struct tree_label *label = attributes->labels; label->name; label++)
        snprintf(strchr(text, 0), sizeof text - strlen(text), "%s%s(%" PRId64 ")", *text ? " " : "",
                 label->name, label->number);
    add_text(item, "values", text);
    *text = '\0';
    for (const uint32_t *column = attributes->index; *column; column++)
        snprintf(strchr(text, 0), sizeof text - strlen(text), "%s%" PRIu32, *text ? " " : "",
                 *column);
    add_text(item, "index", text);
}

struct hemp_item *item_new_attributes(const struct attributes *attributes)
{
    char tag[sizeof "[4294967295]"];
    snprintf(tag, sizeof tag, "[%" PRIu32 "]", attributes->number);
    struct hemp_item *item =
        allocate(HEMP_ATTRIBUTES, NULL, *attributes->name ? attributes->name : tag, NULL, 0);
    add_number(item, "tag", attributes->number);
    if (attributes->universal_tag == BER_NULL)
        return item;
    add_text(item, "type", attributes_syntax_name(attributes->type));
    if (tree_type_is_leaf(attributes->type))
        add_text(item, "access", attributes_access_name(attributes->flags));
    add_text(item, "units", attributes->units);
    if (attributes->wrap_bits)
        add_number(item, "bits", attributes->wrap_bits);
    add_lists(item, attributes);
    add_text(item, "description", attributes->description);
    return item;
}

void item_append(struct hemp_item *parent, struct hemp_item *item)
{
    *(parent->last ? &parent->last->next : &parent->first) = item;
    parent->last = item;
}

void item_free(struct hemp_item *item)
{
    if (!item)
        return;
    for (struct hemp_item *inner = item->first, *next; inner; inner = next) {
        next = inner->next;
        item_free(inner);
    }
    free(item->text);
    free(item);
}

enum hemp_kind hemp_item_kind(const struct hemp_item *item)
{
    return item->kind;
}

const char *hemp_item_name(const struct hemp_item *item)
{
    return item->name;
}

const char *hemp_item_units(const struct hemp_item *item)
{
    return item->node ? item->node->units : NULL;
}

const struct hemp_item *hemp_item_first(const struct hemp_item *item)
{
    return item ? item->first : NULL;
}

const struct hemp_item *hemp_item_next(const struct hemp_item *item)
{
    return item ? item->next : NULL;
}

const struct hemp_item *hemp_item_find(const struct hemp_item *item, const char *path)
{
    if (!item || !path)
        return item;
    size_t length = strcspn(path, ".");
    const struct hemp_item *found = NULL;
    for (item = item->first; item && !found; item = item->next)
        if (strncmp(item->name, path, length) == 0 && item->name[length] == '\0')
            found = hemp_item_find(item, path[length] ? path + length + 1 : NULL);
    return found;
}

bool hemp_item_number(const struct hemp_item *item, const char *path, int64_t *number)
{
    item = hemp_item_find(item, path);
    if (!item || !item->length || (item->kind != HEMP_NUMBER && item->kind != HEMP_LABEL))
        return false;
    *number = item->number;
    return true;
}

const uint8_t *hemp_item_octets(const struct hemp_item *item, const char *path, size_t *length)
{
    item = hemp_item_find(item, path);
    *length = item ? item->length : 0;
    return *length ? item->octets : NULL;
}

static char *format(const struct hemp_item *item)
{
    char text[TREE_TEXT_SIZE];
    struct tree_value value;
    struct ber_item header = {.content = item->octets, .length = item->length};
    if (item->node && wire_read_value(&header, item->node->type, &value))
        return alloc_text(tree_format(item->node, &value, text));

    size_t size = TEXT_ESCAPED_SIZE(item->length);
    char *out = alloc_zero(size, 1);
    if (item->kind == HEMP_NUMBER)
        snprintf(out, size, "%" PRId64, item->number);
    else if (item->kind == HEMP_TEXT)
        text_escape(out, size, (const char *)item->octets, item->length);
    else
        text_hex(out, item->octets, item->length);
    return out;
}

const char *hemp_item_text(const struct hemp_item *item, const char *path)
{
    struct hemp_item *leaf = (struct hemp_item *)hemp_item_find(item, path);
    if (leaf && leaf->length && !leaf->text)
        leaf->text = format(leaf);
    return leaf ? leaf->text : NULL;
}
