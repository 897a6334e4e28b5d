/* Every leaf that SNMP serves under its object identifier, in the order of a walk. A catalog does
 * not change once the agent has started, so any thread may use it. */
#ifndef AGENT_SNMP_CATALOG_H
#define AGENT_SNMP_CATALOG_H

#include "tree/key.h"

#define CATALOG_OID_MAX 20
#define CATALOG_MIBS_MAX 8
#define CATALOG_CLNS_ROOT 2     /* the one child of the root that is not under catalog_hempd */
#define CATALOG_NOTIFICATIONS 0 /* under catalog_hempd */

struct catalog_oid {
    size_t length;
    uint32_t arcs[CATALOG_OID_MAX];
};

extern const struct catalog_oid catalog_hempd, catalog_clns;

/* A MIB module: one subtree, and one row of sysORTable. */
struct catalog_mib {
    const char *description;        /* sysORDescr */
    const struct catalog_oid *root; /* also its sysORID */
    /* The dictionary that stands for `root`. It has no parent, so only SNMP sees what is in it.
     * NULL for the two modules that the agent's tree makes up. */
    struct tree_node *objects;
};

struct catalog_object {
    struct catalog_oid oid;
    const struct tree_node *leaf;
    const struct tree_node *table; /* NULL for a scalar, whose one instance has the key 0 */
};

struct catalog {
    struct catalog_object *objects;
    size_t count;
    const struct catalog_mib *mibs[CATALOG_MIBS_MAX];
    size_t mib_count;
};

/* A point in the walk. Past the end, `object` is the catalog's count. */
struct place {
    size_t object;
    struct tree_key key;
};

/* An instance and its value. */
struct binding {
    struct place place;
    struct tree_value value;
};

/* The agent's tree, as HEMPD-MIB and CLNS-MIB. */
struct catalog catalog_build(const struct tree_node *root);
void catalog_free(struct catalog *catalog);

/* Adds a module whose nodes are linked. Places that were found before no longer hold. */
void catalog_add(struct catalog *catalog, const struct catalog_mib *mib);

/* For a node of the agent's tree. */
struct catalog_oid catalog_oid_of(const struct tree_node *node);

/* Finds any name's place. False where it lies under no object; the place is then just before the
 * instances of the next object. */
bool catalog_locate(const struct catalog *catalog, const uint32_t *arcs, size_t length,
                    struct place *place);

/* The place of a leaf in a row of its table, or of a scalar with a NULL row. */
void catalog_place_of(const struct catalog *catalog, const struct tree_node *leaf, const void *row,
                      struct place *place);

int place_compare(const struct place *a, const struct place *b);

/* Whether the key is that of a scalar's instance. */
static inline bool place_is_scalar(const struct place *place)
{
    return place->key.length == 1 && place->key.parts[0] == 0;
}

#endif
