/* The routers of our own area, and the routes to the end systems behind them. isisd has none of
 * those: osi/frr/lsps.h and osi/frr/sharing.h find out which end systems a router has. */
#ifndef OSI_FRR_AREA_H
#define OSI_FRR_AREA_H

#include "osi/route.h"
#include "osi/title.h"

#define AREA_LENGTH_MAX (NSAP_MAX - SYSTEM_ID_LENGTH - 1)
#define AREAS_MAX 8
#define AREA_END_SYSTEM_ROUTES_MAX 100000

struct system_id {
    uint8_t octets[SYSTEM_ID_LENGTH];
};

struct areas {
    struct nsap items[AREAS_MAX];
    size_t count;
};

struct area_router {
    struct system_id id;
    struct areas areas;   /* at least one */
    struct osi_route way; /* with no prefix */
};

/* All zero while isisd is away. */
struct area {
    struct system_id own_id;
    struct areas own_areas;
    struct area_router *routers; /* those that isisd has a path to, in the order of their IDs */
    size_t router_count;
    uint64_t *lsps; /* the area_lsp_mark of each level 1 LSP in isisd's database, in order */
    size_t lsp_count;
};

/* Its owner frees `items`. */
struct frr_routes {
    struct osi_route *items;
    size_t count;
};

/* The routes of end systems, while they are gathered. */
struct end_system_routes {
    const struct area *area;
    const struct system_id *local; /* our own end systems, in order, which get none */
    size_t local_count;
    struct frr_routes routes;
    bool full;
};

/* Also orders structures that start with an ID. */
int system_id_compare(const void *a, const void *b);

/* The prefix of all of a system's NSAPs in an area, and its title there. */
struct nsap area_prefix(const struct nsap *area, const struct system_id *id);
struct nsap area_title(const struct nsap *area, const struct system_id *id);

/* False for an address that is too short to have one. */
bool system_id_of(const struct nsap *address, struct system_id *id);

/* The same, and false for an address outside these areas. */
bool areas_split(const struct areas *areas, const struct nsap *address, struct system_id *id);

/* Tells one version of an LSP by what isisd shows of it. Its ID will not do, since isisd puts a
 * shortened host name into that. */
static inline uint64_t area_lsp_mark(uint32_t sequence, uint16_t checksum, uint16_t length)
{
    return (uint64_t)sequence << 32 | (uint64_t)checksum << 16 | length;
}

/* Puts `routers` and `lsps` in order. */
void area_sort(struct area *area);
void area_release(struct area *area);

bool area_has_lsp(const struct area *area, uint64_t mark);

/* Adds the routes to an end system that lies so far behind a router, if there is a path to that. */
void area_add_end_system(struct end_system_routes *found, const struct system_id *router,
                         const struct system_id *id, int32_t metric);

void frr_routes_add(struct frr_routes *routes, struct osi_route route, struct nsap prefix);

/* Leaves one route to each prefix: the nearest. A tie falls the same way each time. */
void frr_routes_keep_best(struct frr_routes *routes);

#endif
