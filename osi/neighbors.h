/* The neighbour cache: the MAC address of each system on each interface. It is listed in the
 * orders of both address translation tables. */
#ifndef OSI_NEIGHBORS_H
#define OSI_NEIGHBORS_H

#include <sys/queue.h>

#include "osi/hash.h"
#include "osi/interface.h"
#include "osi/route.h"
#include "tree/rows.h"

/* What tells a hello that needs an answer from a periodic one. */
struct hello_history {
    int64_t heard_at, gap; /* of its hellos to a group; the gap is 0 until there were two */
    int64_t answered_at;
    bool bursting; /* the last gap was that of a start */
    bool owed;     /* an answer, which the rate did not allow */
    uint16_t suggested_interval;
};

struct neighbor {
    struct hash_node node; /* its key is the title */
    struct interface *interface;
    struct mac mac;
    struct nsap address;    /* as it was heard or given */
    enum osi_source source; /* a manager, the file or ES-IS */
    bool router;
    bool stale; /* for whoever replaces a source's entries */
    int64_t updated_at;
    int64_t expires_at; /* of an entry from ES-IS: when the last of its selectors does */
    struct selector {
        int64_t expires_at;
        uint8_t number;
    } *selectors; /* those that its hellos have announced */
    size_t selector_count;
    struct hello_history hellos;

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

/* Notes how long a hello has announced one address of a neighbour for. */
void neighbors_hold(struct neighbors *neighbors, struct neighbor *neighbor,
                    const struct nsap *address, int64_t expires_at, int64_t now);

void neighbors_remove(struct neighbors *neighbors, struct neighbor *neighbor);

/* Lists an interface's entries anew, after its index has changed. */
void neighbors_relist(struct neighbors *neighbors, const struct interface *interface);

#endif
