#include "osi/routes.h"

#include <stdlib.h>

#include "osi/title.h"

static const uint8_t protocol_of[OSI_SOURCE_COUNT] = {
    [OSI_SOURCE_MANAGER] = PROTOCOL_NETMGMT,
    [OSI_SOURCE_FILE] = PROTOCOL_LOCAL,
    [OSI_SOURCE_ESIS] = PROTOCOL_OTHER,
    [OSI_SOURCE_ISIS] = PROTOCOL_ISIS,
};

static void key_of(const void *row, struct tree_key *key)
{
    const struct nsap *prefix = &((const struct destination *)row)->node.key;
    tree_key_add_octets(key, prefix->octets, prefix->length);
}

static void route_key(const void *row, struct tree_key *key)
{
    const struct route *route = row;
    key_of(route->destination, key);
    tree_key_add_number(key, route->rank);
}

void routes_init(struct routes *routes, const struct neighbors *neighbors, uint64_t seed)
{
    *routes = (struct routes){
        .hash.seed = seed,
        .rows = TREE_ROWS(struct destination, link, key_of),
        .all_rows = TREE_ROWS(struct route, link, route_key),
        .neighbors = neighbors,
    };
}

void routes_release(struct routes *routes)
{
    for (size_t source = 0; source < OSI_SOURCE_COUNT; source++) {
        for (struct route *route = LIST_FIRST(&routes->of_source[source]), *next; route;
             route = next) {
            next = LIST_NEXT(route, of_source);
            if (!route->next)
                free(route->destination);
            free(route);
        }
    }
    hash_release(&routes->hash);
    free(routes->contested);
}

/* Whether the prefix is the next hop's own title, with or without its selector. */
static bool leads_to_next_hop(const struct nsap *prefix, const struct nsap *next_hop)
{
    return title_same(prefix, next_hop) ||
           (prefix->length + 1 == next_hop->length &&
            memcmp(prefix->octets, next_hop->octets, prefix->length) == 0);
}

struct route route_model(enum osi_source source, const struct nsap *prefix,
                         struct interface *interface, const struct nsap *next_hop, int64_t now)
{
    struct route route = {
        .interface = interface,
        .next_hop = *next_hop,
        .type = leads_to_next_hop(prefix, next_hop) ? ROUTE_DIRECT : ROUTE_REMOTE,
        .protocol = protocol_of[source],
        .source = (uint8_t)source,
        .updated_at = now,
    };
    for (size_t i = 0; i < ROUTE_METRICS; i++)
        route.metrics[i] = OSI_METRIC_UNUSED;
    return route;
}

static void note_change(struct routes *routes, const struct nsap *prefix)
{
    struct route_changes *changes = &routes->changes;
    if (changes->named == changes->count) {
        for (size_t i = 0; i < changes->named; i++)
            if (nsap_equal(&changes->prefixes[i], prefix))
                return;
        if (changes->named < ROUTE_CHANGES_NAMED)
            changes->prefixes[changes->named++] = *prefix;
    }
    changes->count++;
}

static struct destination *find(const struct routes *routes, const struct nsap *address,
                                size_t length)
{
    if (routes->with_length[length] == 0)
        return NULL;
    struct hash_node *node = hash_find(&routes->hash, address, length);
    return node ? CONTAINER_OF(node, struct destination, node) : NULL;
}

struct destination *routes_find(const struct routes *routes, const struct nsap *prefix)
{
    return find(routes, prefix, prefix->length);
}

static struct destination *find_or_add(struct routes *routes, const struct nsap *prefix)
{
    struct destination *destination = routes_find(routes, prefix);
    if (destination)
        return destination;
    destination = alloc_zero(1, sizeof *destination);
    destination->node.key = *prefix;
    hash_insert(&routes->hash, &destination->node);
    /* Large tables are loaded in order, and need no search. */
    const struct destination *last =
        tree_rows_at(&routes->rows, tree_rows_count(&routes->rows) - 1);
    if (last && nsap_compare(&last->node.key, prefix) < 0)
        tree_rows_insert_before(&routes->rows, destination, NULL);
    else
        tree_rows_insert(&routes->rows, destination);
    routes->with_length[prefix->length]++;
    return destination;
}

static bool is_same(const struct route *a, const struct route *b)
{
    return a->source == b->source && a->interface == b->interface && a->redirect == b->redirect &&
           a->metrics[0] == b->metrics[0] && nsap_equal(&a->next_hop, &b->next_hop) &&
           mac_equal(&a->mac, &b->mac);
}

static bool goes_before(const struct route *fresh, const struct route *other)
{
    if (fresh->source != other->source)
        return fresh->source < other->source;
    return fresh->metrics[0] != other->metrics[0] ? fresh->metrics[0] < other->metrics[0]
                                                  : other->stale;
}

static void review(struct routes *routes, const struct destination *destination)
{
    const struct route *best = routes_best(routes, destination);
    if (best->was_best)
        return;
    for (struct route *route = destination->routes; route; route = route->next)
        route->was_best = route == best;
    note_change(routes, &destination->node.key);
}

void routes_review(struct routes *routes)
{
    for (size_t i = 0; i < routes->contested_count; i++)
        review(routes, routes->contested[i]);
}

/* Returns how many routes there are. Their order stays, and so does that of `all_rows`. */
static size_t renumber(const struct destination *destination)
{
    uint8_t rank = 0;
    for (struct route *route = destination->routes; route; route = route->next)
        route->rank = ++rank;
    return rank;
}

static void link_route(struct routes *routes, struct route *route, struct route **place)
{
    struct destination *destination = route->destination;
    route->next = *place;
    *place = route;
    if (renumber(destination) == 2) {
        routes->contested =
            alloc_append(routes->contested, routes->contested_count, sizeof(struct destination *));
        destination->contested_at = routes->contested_count;
        routes->contested[routes->contested_count++] = destination;
    }
    struct destination *after = route->next ? NULL : tree_rows_next(&routes->rows, destination);
    tree_rows_insert_before(&routes->all_rows, route, after ? after->routes : route->next);
    LIST_INSERT_HEAD(&routes->of_source[route->source], route, of_source);
    route->interface->route_count++;
    routes->redirect_count += route->redirect;
}

static void unlink_route(struct routes *routes, struct route *route)
{
    struct destination *destination = route->destination;
    struct route **place = &destination->routes;
    while (*place != route)
        place = &(*place)->next;
    *place = route->next;
    if (renumber(destination) == 1) {
        struct destination *last = routes->contested[--routes->contested_count];
        last->contested_at = destination->contested_at;
        routes->contested[last->contested_at] = last;
    }
    tree_rows_remove(&routes->all_rows, route);
    LIST_REMOVE(route, of_source);
    route->interface->route_count--;
    routes->redirect_count -= route->redirect;
}

struct route *routes_add(struct routes *routes, const struct nsap *prefix,
                         const struct route *model)
{
    struct destination *destination = find_or_add(routes, prefix);
    struct route **place = &destination->routes;
    struct route *route = destination->routes;
    size_t siblings = 0;
    for (; route && !is_same(route, model); route = route->next) {
        siblings += route->source == model->source && !route->stale;
        if (!goes_before(model, route))
            place = &route->next;
    }
    if (route && (*place == route || !route->stale))
        return route;
    if (route) {
        unlink_route(routes, route);
    } else if (siblings < ROUTES_PER_PREFIX_MAX) {
        route = alloc_zero(1, sizeof *route);
        *route = *model;
        route->destination = destination;
    } else {
        routes->discards++;
        return NULL;
    }
    link_route(routes, route, place);
    review(routes, destination);
    return route;
}

void routes_remove(struct routes *routes, struct route *route)
{
    struct destination *destination = route->destination;
    unlink_route(routes, route);
    free(route);
    if (destination->routes) {
        review(routes, destination);
        return;
    }
    note_change(routes, &destination->node.key);
    routes->with_length[destination->node.key.length]--;
    hash_remove(&routes->hash, &destination->node);
    tree_rows_remove(&routes->rows, destination);
    free(destination);
}

void routes_note_interface(struct routes *routes, const struct interface *interface)
{
    if (interface->route_count > ROUTE_CHANGES_NAMED) {
        routes->changes.count += interface->route_count;
        return;
    }
    size_t left = interface->route_count;
    for (size_t source = 0; source < OSI_SOURCE_COUNT; source++) {
        for (const struct route *route = LIST_FIRST(&routes->of_source[source]); route && left;
             route = LIST_NEXT(route, of_source)) {
            if (route->interface != interface)
                continue;
            note_change(routes, &route->destination->node.key);
            left--;
        }
    }
}

static struct route *best_usable(const struct destination *destination)
{
    struct route *route = destination ? destination->routes : NULL;
    while (route && !interface_is_usable(route->interface))
        route = route->next;
    return route;
}

const struct route *routes_match(const struct routes *routes, const struct nsap *address)
{
    const struct route *route = best_usable(routes_find(routes, address));
    if (!route && address->octets[address->length - 1]) {
        struct nsap title = title_of(address);
        route = best_usable(routes_find(routes, &title));
    }
    for (size_t length = address->length - 1U; !route && length > 0; length--)
        route = best_usable(find(routes, address, length));
    return route ? route : best_usable(routes_find(routes, &OSI_DEFAULT_PREFIX));
}

/* Lists the buckets in which routes_match may look, and returns how many: NSAP_MAX + 1 at most. */
static size_t list_buckets(const struct routes *routes, const struct nsap *address,
                           struct hash_node *const **buckets)
{
    size_t count = 0;
    if (routes->with_length[address->length] && address->octets[address->length - 1]) {
        struct nsap title = title_of(address);
        buckets[count++] = hash_bucket(&routes->hash, &title, title.length);
    }
    for (size_t length = address->length; length > 0; length--)
        if (routes->with_length[length])
            buckets[count++] = hash_bucket(&routes->hash, address, length);
    return count;
}

/* Both lines of the cache that the first fields of a structure may lie in. */
static void prefetch_fields(const void *structure, size_t size)
{
    __builtin_prefetch(structure);
    __builtin_prefetch((const char *)structure + size - 1);
}

void routes_prefetch(const struct routes *routes, const struct nsap *addresses, size_t count)
{
    struct hash_node *const *links[ROUTES_PREFETCH_MAX * (NSAP_MAX + 1)];
    size_t left = 0;
    for (size_t i = 0; i < count; i++)
        left += list_buckets(routes, &addresses[i], links + left);
    for (size_t i = 0; i < left; i++)
        __builtin_prefetch(links[i]);
    /* Each round goes one step down every chain that has not ended. */
    while (left) {
        size_t kept = 0;
        for (size_t i = 0; i < left; i++) {
            links[kept] = links[i];
            kept += *links[i] != NULL;
        }
        left = kept;
        for (size_t i = 0; i < left; i++)
            prefetch_fields(*links[i], offsetof(struct destination, link));
        for (size_t i = 0; i < left; i++) {
            const struct destination *found = CONTAINER_OF(*links[i], struct destination, node);
            prefetch_fields(found->routes, offsetof(struct route, metrics));
            links[i] = &found->node.next;
        }
    }
}

const struct mac *routes_next_mac(const struct routes *routes, const struct route *route)
{
    bool has_mac = mac_is_unicast(&route->mac);
    if (has_mac && route->source < OSI_SOURCE_ESIS)
        return &route->mac;
    const struct neighbor *heard =
        neighbors_find(routes->neighbors, route->interface, &route->next_hop);
    /* A redirect or isisd may have given an address that the next hop has changed since. */
    if (has_mac &&
        !(heard && heard->source == OSI_SOURCE_ESIS && heard->updated_at >= route->updated_at))
        return &route->mac;
    return heard ? &heard->mac : NULL;
}

/* Loopback discards, and IS-IS reaches the far end of a point-to-point circuit by a group. */
static bool can_carry(const struct routes *routes, const struct route *route)
{
    return interface_is_usable(route->interface) &&
           (route->interface->loopback || route->source == OSI_SOURCE_ISIS ||
            routes_next_mac(routes, route));
}

struct route *routes_best(const struct routes *routes, const struct destination *destination)
{
    struct route *first = destination->routes;
    if (!first || !first->next)
        return first;
    for (struct route *route = first; route; route = route->next)
        if (can_carry(routes, route))
            return route;
    struct route *usable = best_usable(destination);
    return usable ? usable : first;
}

enum route_state routes_state(const struct routes *routes, const struct route *route)
{
    if (!can_carry(routes, route))
        return interface_is_usable(route->interface) ? ROUTE_UNHEARD : ROUTE_DOWN;
    return routes_best(routes, route->destination) == route ? ROUTE_IN_USE : ROUTE_STANDBY;
}

struct route *routes_find_from(const struct routes *routes, const struct nsap *prefix,
                               enum osi_source source)
{
    const struct destination *destination = routes_find(routes, prefix);
    struct route *route = destination ? destination->routes : NULL;
    while (route && route->source != source)
        route = route->next;
    return route;
}
