#include "hemp/client/catalog.h"

#include <stdlib.h>
#include <string.h>

struct learned {
    struct learned *next;
    struct tree_node node;
    struct attributes attributes; /* which the node points into */
};

static bool ask_once(struct catalog *catalog, const struct tree_node *parent)
{
    for (size_t i = 0; i < catalog->asked_count; i++)
        if (catalog->asked[i] == parent)
            return false;
    if (!catalog->ask)
        return false;
    catalog->asked = alloc_append(catalog->asked, catalog->asked_count, sizeof *catalog->asked);
    catalog->asked[catalog->asked_count++] = parent;
    catalog->ask(catalog, parent, catalog->context);
    return true;
}

static const struct tree_node *find(const struct catalog *catalog, const struct tree_node *parent,
                                    uint32_t number)
{
    const struct tree_node *node = tree_child(parent, number);
    for (const struct learned *each = catalog->learned; each && !node; each = each->next)
        if (each->node.parent == parent && each->node.number == number)
            node = &each->node;
    return node;
}

const struct tree_node *catalog_child(struct catalog *catalog, const struct tree_node *parent,
                                      uint32_t number)
{
    const struct tree_node *node = find(catalog, parent, number);
    return node || !ask_once(catalog, parent) ? node : find(catalog, parent, number);
}

static const struct tree_node *find_named(const struct catalog *catalog,
                                          const struct tree_node *parent, const char *name)
{
    const struct tree_node *node = tree_child_named(parent, name);
    for (const struct learned *each = catalog->learned; each && !node; each = each->next)
        if (each->node.parent == parent && strcmp(each->node.name, name) == 0)
            node = &each->node;
    return node;
}

const struct tree_node *catalog_child_named(struct catalog *catalog, const struct tree_node *parent,
                                            struct suggestion *name)
{
    const struct tree_node *node = find_named(catalog, parent, name->word);
    if (!node && ask_once(catalog, parent))
        node = find_named(catalog, parent, name->word);
    for (struct tree_node **child = parent->children; !node && child && *child; child++)
        suggestion_offer(name, (*child)->name);
    for (const struct learned *each = catalog->learned; !node && each; each = each->next)
        if (each->node.parent == parent)
            suggestion_offer(name, each->node.name);
    return node;
}

const struct tree_node *catalog_add(struct catalog *catalog, const struct tree_node *parent,
                                    const struct attributes *attributes)
{
    const struct tree_node *path[TREE_DEPTH_MAX];
    const struct tree_node *known = find(catalog, parent, attributes->number);
    if (known || !*attributes->name || tree_type_is_leaf(parent->type) ||
        catalog->learned_count == CATALOG_LEARNED_MAX || tree_path(parent, path) == TREE_DEPTH_MAX)
        return known;

    struct learned *learned = alloc_zero(1, sizeof *learned);
    struct attributes *own = memcpy(&learned->attributes, attributes, sizeof *own);
    for (struct tree_label *label = own->labels; label->name; label++)
        label->name = own->description + (label->name - attributes->description);
    learned->node = (struct tree_node){
        .number = own->number,
        .name = own->name,
        .type = own->type,
        .units = *own->units ? own->units : NULL,
        .labels = own->labels[0].name ? own->labels : NULL,
        .parent = (struct tree_node *)parent,
    };
    learned->next = catalog->learned;
    catalog->learned = learned;
    catalog->learned_count++;
    return &learned->node;
}

void catalog_release(struct catalog *catalog)
{
    for (struct learned *each = catalog->learned, *next; each; each = next) {
        next = each->next;
        free(each);
    }
    free(catalog->asked);
}
