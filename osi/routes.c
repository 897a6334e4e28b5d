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

void routes_init(struct routes *routes, uint64_t seed)
{
    *routes = (struct routes){
        .hash.seed = seed,
        .rows = TREE_ROWS(struct destination, link, key_of),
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

static bool is_better(const struct route *a, const struct route *b)
{
    return a->source != b->source ? a->source < b->source : a->metrics[0] < b->metrics[0];
}

struct route *routes_add(struct routes *routes, const struct nsap *prefix,
                         const struct route *model)
{
    struct destination *destination = find_or_add(routes, prefix);
    struct route **place = &destination->routes;
    size_t siblings = 0;
    for (struct route *other = destination->routes; other; other = other->next) {
        if (is_same(other, model))
            return other;
        siblings += other->source == model->source && !other->stale;
        if (!is_better(model, other))
            place = &other->next;
    }
    if (siblings >= ROUTES_PER_PREFIX_MAX) {
        routes->discards++;
        return NULL;
    }
    struct route *route = alloc_zero(1, sizeof *route);
    *route = *model;
    route->destination = destination;
    route->next = *place;
    *place = route;
    LIST_INSERT_HEAD(&routes->of_source[route->source], route, of_source);
    route->interface->route_count++;
    routes->redirect_count += route->redirect;
    if (destination_best(destination) == route)
        note_change(routes, prefix);
    return route;
}

void routes_remove(struct routes *routes, struct route *route)
{
    struct destination *destination = route->destination;
    if (destination_best(destination) == route)
        note_change(routes, &destination->node.key);
    struct route **place = &destination->routes;
    while (*place != route)
        place = &(*place)->next;
    *place = route->next;
    LIST_REMOVE(route, of_source);
    route->interface->route_count--;
    routes->redirect_count -= route->redirect;
    free(route);
    if (destination->routes)
        return;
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

struct route *destination_best(const struct destination *destination)
{
    struct route *route = best_usable(destination);
    return route ? route : destination->routes;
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
