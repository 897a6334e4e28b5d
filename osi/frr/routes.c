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

/* A route with all but its prefix. False where there is no usable path. */
static bool route_towards(const struct system *system, enum level level, struct osi_route *route)
{
    const struct presence *presence = &system->levels[level];
    const struct system *hop = presence->first_hop;
    if (!hop || !is_identified(system) || !is_identified(hop) || !hop->levels[level].areas.count)
        return false;
    *route = (struct osi_route){
        .next_hop = area_title(&hop->levels[level].areas.items[0], &hop->id),
        .metric = presence->metric,
    };
    memcpy(route->interface, presence->interface, sizeof route->interface);
    for (size_t i = 0; i < hop->adjacency_count; i++)
        if (strcmp(hop->adjacencies[i].interface, route->interface) == 0)
            route->mac = hop->adjacencies[i].mac;
    return true;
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
            frr_routes_add(routes, route, *area);
        } else if (!system->levels[LEVEL_1].first_hop) {
            /* Many networks are one area that runs level 2 alone. */
            frr_routes_add(routes, route, area_prefix(area, &system->id));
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
        frr_routes_add(routes, route, area_prefix(&presence->areas.items[i], &system->id));
    if (want_default && presence->attached)
        frr_routes_add(routes, route, OSI_DEFAULT_PREFIX);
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
    frr_routes_keep_best(&routes);
    find_problem(view, problem);
    if (!problem->text[0] && view->has_neighbor && routes.count == 0)
        error_write(problem, "isisd has neighbours, but no path that the agent understands; if "
                             "this lasts while \"show isis topology\" lists other routers, this "
                             "release of FRR prints a form that the agent cannot read");
    return routes;
}

/* The routers are those that get a route of their own. */
static bool is_area_router(const struct frr_view *view, const struct system *system,
                           struct area_router *router)
{
    enum level level = system->levels[LEVEL_1].first_hop ? LEVEL_1 : LEVEL_2;
    const struct areas *areas = &system->levels[level].areas;
    *router = (struct area_router){.id = system->id};
    for (size_t i = 0; i < areas->count; i++)
        if (level == LEVEL_1 || is_own_area(view, &areas->items[i]))
            router->areas.items[router->areas.count++] = areas->items[i];
    return router->areas.count && route_towards(system, level, &router->way);
}

struct area frr_view_area(const struct frr_view *view)
{
    struct area area = {view->own_id, view->own_areas, .lsp_count = view->lsp_count};
    area.lsps = alloc_zero(view->lsp_count + 1, sizeof *area.lsps);
    for (size_t i = 0; i < view->lsp_count; i++)
        area.lsps[i] = view->lsps[i];
    area.routers = alloc_zero(view->system_count + 1, sizeof *area.routers);
    for (size_t i = 0; i < view->system_count; i++)
        area.router_count +=
            is_area_router(view, view->systems[i], &area.routers[area.router_count]);
    area_sort(&area);
    return area;
}
