/* The neighbour cache: the MAC address of each system on each interface. It is listed in the
 * orders of both address translation tables. */
#ifndef OSI_NEIGHBORS_H
#define OSI_NEIGHBORS_H

#include <sys/queue.h>

#include "osi/hash.h"
#include "osi/interface.h"
#include "osi/route.h"
#include "tree/rows.h"

struct neighbor {
    struct hash_node node; /* its key is the title */
    struct interface *interface;
    struct mac mac;
    struct nsap address;    /* as it was heard or given */
    enum osi_source source; /* a manager, the file or ES-IS */
    bool router;
    bool stale; /* for whoever replaces a source's entries */
    int64_t updated_at;
    int64_t expires_at; /* of an entry from ES-IS */

    TAILQ_ENTRY(neighbor) by_age;
    struct tree_link by_address, by_mac;
    unsigned listed_index; /* under which it is in the tables; 0 while its interface is absent */
    bool listed_by_mac;    /* of the titles that share a MAC address, one is */
    bool shares_mac;
};

struct neighbors {
    struct hash hash;
    struct tree_rows by_address, by_mac;
    TAILQ_HEAD(, neighbor) by_age; /* the one longest unheard comes first */
    size_t counts[OSI_SOURCE_COUNT];
    bool changed; /* a next hop may have come or gone since the owner last cleared this */
};

void neighbors_init(struct neighbors *neighbors, uint64_t seed);
void neighbors_release(struct neighbors *neighbors);

/* The entry for any address of a system, or NULL. A NULL interface stands for any usable one. */
struct neighbor *neighbors_find(const struct neighbors *neighbors,
                                const struct interface *interface, const struct nsap *address);
struct neighbor *neighbors_find_mac(const struct neighbors *neighbors,
                                    const struct interface *interface, const struct mac *mac);

/* Adds or overwrites an entry, and returns it. One from a better source is returned untouched. */
struct neighbor *neighbors_put(struct neighbors *neighbors, enum osi_source source,
                               struct interface *interface, const struct nsap *address,
                               const struct mac *mac, int64_t now);

void neighbors_remove(struct neighbors *neighbors, struct neighbor *neighbor);

/* Lists an interface's entries anew, after its index has changed. */
void neighbors_relist(struct neighbors *neighbors, const struct interface *interface);

#endif
