#include "agent/snmp/catalog.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "tree/rows.h"

const struct catalog_oid catalog_hempd = {10, {1, 3, 6, 1, 4, 1, 8072, 9999, 9999, 172}};
const struct catalog_oid catalog_clns = {6, {1, 3, 6, 1, 3, 1}};

static const struct catalog_mib hempd_mib = {
    "HEMPD-MIB: the test traffic jobs, events and links of hempd", &catalog_hempd, NULL};
static const struct catalog_mib clns_mib = {"CLNS-MIB (RFC 1238): the OSI network layer of hempd",
                                            &catalog_clns, NULL};

static struct catalog_oid oid_in(const struct catalog *catalog, const struct tree_node *node)
{
    if (!node->parent) {
        for (size_t i = 0; i < catalog->mib_count; i++)
            if (catalog->mibs[i]->objects == node)
                return *catalog->mibs[i]->root;
        return catalog_hempd;
    }
    struct catalog_oid oid = oid_in(catalog, node->parent);
    if (node->number == CATALOG_CLNS_ROOT && memcmp(&oid, &catalog_hempd, sizeof oid) == 0)
        return catalog_clns;
    oid.arcs[oid.length++] = node->number;
    return oid;
}

struct catalog_oid catalog_oid_of(const struct tree_node *node)
{
    return oid_in(&(struct catalog){0}, node);
}

/* Orders a name against an object's. Any name under the object counts as equal. */
static int compare_name(const uint32_t *arcs, size_t length, const struct catalog_oid *oid)
{
    for (size_t i = 0; i < length && i < oid->length; i++)
        if (arcs[i] != oid->arcs[i])
            return arcs[i] < oid->arcs[i] ? -1 : 1;
    return length < oid->length ? -1 : 0;
}

static int compare_objects(const void *a, const void *b)
{
    const struct catalog_oid *first = &((const struct catalog_object *)a)->oid;
    return compare_name(first->arcs, first->length, &((const struct catalog_object *)b)->oid);
}

static void collect(struct catalog *catalog, const struct tree_node *node)
{
    for (struct tree_node **child = node->children; child && *child; child++)
        collect(catalog, *child);
    if (!tree_type_is_leaf(node->type) || (node->flags & TREE_NOT_ACCESSIBLE))
        return;
    catalog->objects = alloc_append(catalog->objects, catalog->count, sizeof *catalog->objects);
    catalog->objects[catalog->count++] = (struct catalog_object){
        .oid = oid_in(catalog, node),
        .leaf = node,
        .table = node->parent->type == TREE_ENTRY ? node->parent->parent : NULL,
    };
}

static void add_objects(struct catalog *catalog, const struct tree_node *root)
{
    collect(catalog, root);
    if (catalog->objects)
        qsort(catalog->objects, catalog->count, sizeof *catalog->objects, compare_objects);
}

struct catalog catalog_build(const struct tree_node *root)
{
    struct catalog catalog = {.mibs = {&hempd_mib, &clns_mib}, .mib_count = 2};
    add_objects(&catalog, root);
    return catalog;
}

void catalog_add(struct catalog *catalog, const struct catalog_mib *mib)
{
    assert(catalog->mib_count < CATALOG_MIBS_MAX);
    catalog->mibs[catalog->mib_count++] = mib;
    add_objects(catalog, mib->objects);
}

void catalog_free(struct catalog *catalog)
{
    free(catalog->objects);
}

bool catalog_locate(const struct catalog *catalog, const uint32_t *arcs, size_t length,
                    struct place *place)
{
    size_t low = 0;
    size_t high = catalog->count;
    place->key.length = 0;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const struct catalog_oid *oid = &catalog->objects[middle].oid;
        int order = compare_name(arcs, length, oid);
        if (order == 0) {
            place->object = middle;
            for (size_t i = oid->length; i < length; i++)
                tree_key_add_number(&place->key, arcs[i]);
            return true;
        }
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    place->object = low;
    return false;
}

void catalog_place_of(const struct catalog *catalog, const struct tree_node *leaf, const void *row,
                      struct place *place)
{
    struct catalog_oid oid = oid_in(catalog, leaf);
    catalog_locate(catalog, oid.arcs, oid.length, place);
    if (row)
        tree_rows_key(tree_table_rows(leaf->parent->parent), row, &place->key);
    else
        tree_key_add_number(&place->key, 0);
}

int place_compare(const struct place *a, const struct place *b)
{
    if (a->object != b->object)
        return a->object < b->object ? -1 : 1;
    return tree_key_compare(&a->key, &b->key);
}
