/* The routing table: every route from every source, found by longest prefix and listed in the
 * orders of clnpRoutingTable and osi.routes. */
#ifndef OSI_ROUTES_H
#define OSI_ROUTES_H

#include <sys/queue.h>

#include "osi/neighbors.h"

#define ROUTE_METRICS 5
#define ROUTES_PER_PREFIX_MAX 16 /* from each source */
#define ROUTE_CHANGES_NAMED 8
#define ROUTES_PREFETCH_MAX 64
#define ROUTES_IN_CACHE 2048 /* about as many as stay in a processor's own cache */

/* The values of clnpRouteType and clnpRouteProto that routes here can have. */
enum route_type {
    ROUTE_OTHER = 1,
    ROUTE_INVALID = 2,
    ROUTE_DIRECT = 3,
    ROUTE_REMOTE = 4
};
enum route_protocol {
    PROTOCOL_OTHER = 1,
    PROTOCOL_LOCAL = 2,
    PROTOCOL_NETMGMT = 3,
    PROTOCOL_ISIS = 9,
    PROTOCOL_IDRP = 15,
};

enum route_state {
    ROUTE_IN_USE = 1,
    ROUTE_STANDBY = 2, /* a preferred route to its prefix is in use */
    ROUTE_UNHEARD = 3, /* the MAC address of its next hop is not known */
    ROUTE_DOWN = 4,
};

/* A row of osi.routes. What forwarding reads comes first, to share a cache line. */
struct route {
    struct route *next; /* the next best to the same destination */
    struct interface *interface;
    struct nsap next_hop;
    struct mac mac;
    uint8_t type, protocol, source;
    bool redirect;
    bool stale; /* for whoever replaces a source's routes */
    int32_t metrics[ROUTE_METRICS];
    uint8_t rank;  /* its place among the routes to its destination, from 1 */
    bool was_best; /* when its destination was last reviewed */
    int64_t updated_at;
    int64_t expires_at; /* of a route from ES-IS */
    struct destination *destination;
    LIST_ENTRY(route) of_source;
    struct tree_link link;
};

/* A row of clnpRoutingTable. */
struct destination {
    struct hash_node node; /* its key is the prefix */
    struct route *routes;
    struct tree_link link;
    size_t contested_at; /* its place in `contested`, while it is there */
};

/* The changes of best route since the owner last cleared this. */
struct route_changes {
    size_t count;
    size_t named; /* all are named while the two are equal */
    struct nsap prefixes[ROUTE_CHANGES_NAMED];
};

struct routes {
    struct hash hash;
    struct tree_rows rows, all_rows; /* the destinations; the routes */
    const struct neighbors *neighbors;
    struct destination **contested; /* those with several routes */
    size_t contested_count;
    size_t with_length[NSAP_MAX + 1];
    LIST_HEAD(, route) of_source[OSI_SOURCE_COUNT];
    size_t redirect_count;
    struct route_changes changes;
    uint32_t discards; /* routes for which there was no room */
};

void routes_init(struct routes *routes, const struct neighbors *neighbors, uint64_t seed);
void routes_release(struct routes *routes);

/* A route as a source would add it, with the type and protocol that follow from the rest. */
struct route route_model(enum osi_source source, const struct nsap *prefix,
                         struct interface *interface, const struct nsap *next_hop, int64_t now);

/* Adds a copy of the model, or returns NULL if the prefix has too many. Where the source has that
 * route already, with the same first metric, returns that one. Among routes of one source and
 * metric, it goes after those that are not stale. */
struct route *routes_add(struct routes *routes, const struct nsap *prefix,
                         const struct route *model);

/* Its destination goes with the last route. */
void routes_remove(struct routes *routes, struct route *route);

/* Notes the destinations whose routes pass through an interface that went up or down. */
void routes_note_interface(struct routes *routes, const struct interface *interface);

/* Notes the destinations whose best route has changed because a next hop came or went. */
void routes_review(struct routes *routes);

/* The destination with exactly this prefix, or NULL. */
struct destination *routes_find(const struct routes *routes, const struct nsap *prefix);

/* Of the longest prefix that has a route whose interface is up, the first such route; or NULL. */
const struct route *routes_match(const struct routes *routes, const struct nsap *address);

static inline bool routes_outgrow_cache(const struct routes *routes)
{
    return routes->hash.count > ROUTES_IN_CACHE;
}

/* Brings into the processor's cache what routes_match will read for some addresses, at most
 * ROUTES_PREFETCH_MAX. A match in a large table waits for memory several times in a row; here the
 * waits of all the addresses overlap. */
void routes_prefetch(const struct routes *routes, const struct nsap *addresses, size_t count);

/* The route in use. With none, the first whose interface is up, or else the first. */
struct route *routes_best(const struct routes *routes, const struct destination *destination);

enum route_state routes_state(const struct routes *routes, const struct route *route);

/* The MAC address of a route's next hop, or NULL while that is not known. */
const struct mac *routes_next_mac(const struct routes *routes, const struct route *route);

/* A source's best route to a prefix, or NULL. */
struct route *routes_find_from(const struct routes *routes, const struct nsap *prefix,
                               enum osi_source source);

#endif
