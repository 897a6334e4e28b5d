/* What isisd says of the network, read from the text of its show commands, and the CLNP routes
 * that follow from it. isisd computes the shortest paths, but keeps routes to IP prefixes only. */
#ifndef OSI_FRR_VIEW_H
#define OSI_FRR_VIEW_H

#include "osi/frr/area.h"

#define FRR_SYSTEMS_MAX 20000
#define FRR_NO_STAMP 0

/* The JSON forms will not do: in FRR 8.4 the topology has none, and that of the database holds
 * only the last LSP of each level. */
enum frr_command {
    FRR_SUMMARY,
    FRR_TOPOLOGY,
    FRR_NEIGHBORS,
    FRR_DATABASE,
    FRR_HOSTNAMES,
    FRR_COMMAND_COUNT,
};

const char *frr_command_text(enum frr_command command);

struct frr_view;

struct frr_view *frr_view_create(void);
void frr_view_destroy(struct frr_view *view); /* takes NULL */

/* Takes the next line of a command's output, and writes into it. What is not understood is passed
 * over. */
void frr_view_read(struct frr_view *view, enum frr_command command, char *line);

/* After FRR_SUMMARY: a number that changes whenever isisd has computed its paths anew, or
 * FRR_NO_STAMP if the summary does not tell. */
uint32_t frr_view_stamp(const struct frr_view *view);

/* After FRR_SUMMARY: whether any interface has "ipv6 router isis". */
bool frr_view_speaks_ipv6(const struct frr_view *view);

/* After every command: a route to each router or area, and the routers of our own area. `problem`
 * says what had to be left out, or is empty. */
struct frr_routes frr_view_routes(const struct frr_view *view, struct error *problem);
struct area frr_view_area(const struct frr_view *view);

#endif
