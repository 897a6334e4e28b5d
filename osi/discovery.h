/* What ES-IS teaches the entity: the neighbours and routes of hellos and redirects. */
#ifndef OSI_DISCOVERY_H
#define OSI_DISCOVERY_H

#include "osi/output.h"

#define DISCOVERY_NEIGHBORS_MAX 4096
#define DISCOVERY_REDIRECTS_MAX 1024

void discovery_receive(struct entity *entity, struct interface *interface,
                       const struct frame *frame, int64_t now);

/* Forgets what has outlived its holding time. It is due at the entity's `cache_deadline`. */
void discovery_expire(struct entity *entity, int64_t now);

/* A router has received a PDU that was sent to all end systems. Its sender knows no router. */
void discovery_offer_router(struct entity *entity, struct interface *interface,
                            const struct osi_delivery *query);

/* Tells the end system that sent a PDU that the next hop is on its own link. */
void discovery_redirect(struct entity *entity, const struct osi_delivery *forwarded,
                        const struct hop *hop);

/* Forgets a neighbour of any source, and the routes that its hellos gave. */
void discovery_forget(struct entity *entity, struct neighbor *neighbor);

/* Forgets all that ES-IS taught on an interface. */
void discovery_forget_interface(struct entity *entity, struct interface *interface);

#endif
