/* The end systems that other routers list in their level 1 LSPs (ISO 10589, TLV 3). isisd floods
 * that TLV and never shows it, so the LSPs are read as they arrive on the wire. One counts only
 * while isisd has the same version in its database, and so has authenticated it. */
#ifndef OSI_FRR_LSPS_H
#define OSI_FRR_LSPS_H

#include "osi/frr/area.h"

#define LSPS_MAX 4096 /* with end systems in them */

/* All zero at first. */
struct lsps {
    struct lsp *items[LSPS_MAX]; /* oldest first */
    size_t count;
};

void lsps_release(struct lsps *lsps);

/* Takes any IS-IS PDU. Returns whether it changes the routes. */
bool lsps_hear(struct lsps *lsps, const struct area *area, const uint8_t *pdu, size_t length);

void lsps_add_routes(const struct lsps *lsps, struct end_system_routes *found);

#endif
