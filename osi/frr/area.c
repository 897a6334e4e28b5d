#include "osi/frr/area.h"

#include <stdlib.h>

int system_id_compare(const void *a, const void *b)
{
    return memcmp(a, b, SYSTEM_ID_LENGTH);
}

struct nsap area_prefix(const struct nsap *area, const struct system_id *id)
{
    struct nsap prefix = *area;
    memcpy(prefix.octets + prefix.length, id, SYSTEM_ID_LENGTH);
    prefix.length += SYSTEM_ID_LENGTH;
    return prefix;
}

struct nsap area_title(const struct nsap *area, const struct system_id *id)
{
    struct nsap title = area_prefix(area, id);
    title.octets[title.length++] = 0;
    return title;
}

bool system_id_of(const struct nsap *address, struct system_id *id)
{
    if (address->length <= SYSTEM_ID_LENGTH + 1)
        return false;
    memcpy(id, address->octets + address->length - SYSTEM_ID_LENGTH - 1, SYSTEM_ID_LENGTH);
    return true;
}

bool areas_split(const struct areas *areas, const struct nsap *address, struct system_id *id)
{
    for (size_t i = 0; i < areas->count && system_id_of(address, id); i++) {
        struct nsap title = area_title(&areas->items[i], id);
        if (title_same(&title, address))
            return true;
    }
    return false;
}

static int compare_marks(const void *first, const void *second)
{
    const uint64_t *a = first;
    const uint64_t *b = second;
    return (*a > *b) - (*a < *b);
}

void area_sort(struct area *area)
{
    if (area->router_count)
        qsort(area->routers, area->router_count, sizeof *area->routers, system_id_compare);
    if (area->lsp_count)
        qsort(area->lsps, area->lsp_count, sizeof *area->lsps, compare_marks);
}

void area_release(struct area *area)
{
    free(area->routers);
    free(area->lsps);
}

bool area_has_lsp(const struct area *area, uint64_t mark)
{
    return area->lsp_count &&
           bsearch(&mark, area->lsps, area->lsp_count, sizeof mark, compare_marks);
}

static const void *find_id(const struct system_id *id, const void *items, size_t count, size_t size)
{
    return count ? bsearch(id, items, count, size, system_id_compare) : NULL;
}

static const struct area_router *find_router(const struct area *area, const struct system_id *id)
{
    return find_id(id, area->routers, area->router_count, sizeof *area->routers);
}

void area_add_end_system(struct end_system_routes *found, const struct system_id *router,
                         const struct system_id *id, int32_t metric)
{
    const struct area *area = found->area;
    const struct area_router *owner = find_router(area, router);
    /* A router lists itself among its end systems, and may list a router that it has not heard. */
    if (!owner || find_router(area, id) || system_id_compare(id, &area->own_id) == 0 ||
        find_id(id, found->local, found->local_count, sizeof *id))
        return;
    struct osi_route route = owner->way;
    route.metric = (int32_t)min_of((int64_t)route.metric + metric, INT32_MAX);
    for (size_t i = 0; i < owner->areas.count; i++) {
        found->full |= found->routes.count == AREA_END_SYSTEM_ROUTES_MAX;
        if (!found->full)
            frr_routes_add(&found->routes, route, area_prefix(&owner->areas.items[i], id));
    }
}

void frr_routes_add(struct frr_routes *routes, struct osi_route route, struct nsap prefix)
{
    route.prefix = prefix;
    routes->items = alloc_append(routes->items, routes->count, sizeof route);
    routes->items[routes->count++] = route;
}

static int compare_candidates(const void *first, const void *second)
{
    const struct osi_route *a = first;
    const struct osi_route *b = second;
    int order = nsap_compare(&a->prefix, &b->prefix);
    if (order == 0)
        order = (a->metric > b->metric) - (a->metric < b->metric);
    if (order == 0)
        order = nsap_compare(&a->next_hop, &b->next_hop);
    return order ? order : strcmp(a->interface, b->interface);
}

void frr_routes_keep_best(struct frr_routes *routes)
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
