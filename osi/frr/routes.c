/* ISO 10589's routes: level 1 leads to the systems of our area, level 2 to other areas, and a
 * router outside level 2 sends the rest to the nearest attached one. */

#include <stdlib.h>
#include <string.h>

#include "osi/frr/network.h"

static bool is_own_area(const struct frr_view *view, const struct nsap *area)
{
    for (size_t i = 0; i < view->own_areas.count; i++)
        if (nsap_equal(&view->own_areas.items[i], area))
            return true;
    return false;
}

static bool is_identified(const struct system *system)
{
    return system->has_id && !system->shared_name;
}

/* The prefix of all of a system's NSAPs in an area. */
static struct nsap system_prefix(const struct nsap *area, const struct system *system)
{
    struct nsap prefix = *area;
    memcpy(prefix.octets + prefix.length, system->id, SYSTEM_ID_LENGTH);
    prefix.length += SYSTEM_ID_LENGTH;
    return prefix;
}

/* A route with all but its prefix. False where there is no usable path. */
static bool route_towards(const struct system *system, enum level level, struct osi_route *route)
{
    const struct presence *presence = &system->levels[level];
    const struct system *hop = presence->first_hop;
    if (!hop || !is_identified(system) || !is_identified(hop) || !hop->levels[level].areas.count)
        return false;
    *route = (struct osi_route){
        .next_hop = system_prefix(&hop->levels[level].areas.items[0], hop),
        .metric = presence->metric,
    };
    route->next_hop.octets[route->next_hop.length++] = 0; /* a title's selector */
    memcpy(route->interface, presence->interface, sizeof route->interface);
    for (size_t i = 0; i < hop->adjacency_count; i++)
        if (strcmp(hop->adjacencies[i].interface, route->interface) == 0)
            route->mac = hop->adjacencies[i].mac;
    return true;
}

static void add_route(struct frr_routes *routes, struct osi_route route, struct nsap prefix)
{
    route.prefix = prefix;
    routes->items = alloc_append(routes->items, routes->count, sizeof route);
    routes->items[routes->count++] = route;
}

static void add_level_2(const struct frr_view *view, const struct system *system,
                        struct frr_routes *routes)
{
    struct osi_route route;
    if (!route_towards(system, LEVEL_2, &route))
        return;
    const struct areas *areas = &system->levels[LEVEL_2].areas;
    for (const struct nsap *area = areas->items; area < areas->items + areas->count; area++) {
        if (!is_own_area(view, area)) {
            add_route(routes, route, *area);
        } else if (!system->levels[LEVEL_1].first_hop) {
            /* Many networks are one area that runs level 2 alone. */
            add_route(routes, route, system_prefix(area, system));
        }
    }
}

static void add_level_1(const struct system *system, bool want_default, struct frr_routes *routes)
{
    struct osi_route route;
    if (!route_towards(system, LEVEL_1, &route))
        return;
    const struct presence *presence = &system->levels[LEVEL_1];
    for (size_t i = 0; i < presence->areas.count; i++)
        add_route(routes, route, system_prefix(&presence->areas.items[i], system));
    if (want_default && presence->attached)
        add_route(routes, route, OSI_DEFAULT_PREFIX);
}

static int compare_addresses(const struct nsap *a, const struct nsap *b)
{
    return a->length != b->length ? a->length - b->length : memcmp(a->octets, b->octets, a->length);
}

/* The best route to a prefix comes first, and a tie falls the same way each time. */
static int compare_candidates(const void *first, const void *second)
{
    const struct osi_route *a = first;
    const struct osi_route *b = second;
    int order = compare_addresses(&a->prefix, &b->prefix);
    if (order == 0)
        order = (a->metric > b->metric) - (a->metric < b->metric);
    if (order == 0)
        order = compare_addresses(&a->next_hop, &b->next_hop);
    return order ? order : strcmp(a->interface, b->interface);
}

static void keep_best(struct frr_routes *routes)
{
    if (routes->count == 0)
        return;
    qsort(routes->items, routes->count, sizeof *routes->items, compare_candidates);
    size_t kept = 1;
    for (size_t i = 1; i < routes->count; i++)
        if (!nsap_equal(&routes->items[kept - 1].prefix, &routes->items[i].prefix))
            routes->items[kept++] = routes->items[i];
    routes->count = kept;
}

static void find_problem(const struct frr_view *view, struct error *problem)
{
    problem->text[0] = '\0';
    if (view->full)
        error_write(problem, "isisd knows more than %d systems; the rest get no routes",
                    FRR_SYSTEMS_MAX);
    for (size_t i = 0; i < view->system_count && !problem->text[0]; i++) {
        const struct system *system = view->systems[i];
        if (system->shared_name &&
            (system->levels[LEVEL_1].first_hop || system->levels[LEVEL_2].first_hop))
            error_write(problem,
                        "several routers are named \"%s\", so no route leads to or through them; "
                        "give each its own hostname, or this isisd \"no hostname dynamic\"",
                        system->name);
    }
}

struct frr_routes frr_view_routes(const struct frr_view *view, struct error *problem)
{
    struct frr_routes routes = {0};
    /* isisd sets the attached bit for any level 2 adjacency, even within its area. Two such routers
     * that took each other for the way out would make a loop. */
    bool in_level_2 = false;
    for (size_t i = 0; i < view->system_count; i++) {
        add_level_2(view, view->systems[i], &routes);
        in_level_2 |= view->systems[i]->levels[LEVEL_2].first_hop != NULL;
    }
    for (size_t i = 0; i < view->system_count; i++)
        add_level_1(view->systems[i], !in_level_2, &routes);
    keep_best(&routes);
    find_problem(view, problem);
    if (!problem->text[0] && view->has_neighbor && routes.count == 0)
        error_write(problem, "isisd has neighbours, but no path that the agent understands; if "
                             "this lasts while \"show isis topology\" lists other routers, this "
                             "release of FRR prints a form that the agent cannot read");
    return routes;
}
