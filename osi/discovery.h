/* ES-IS within the entity: hellos, redirects, and the neighbours and routes that they teach. */
#ifndef OSI_DISCOVERY_H
#define OSI_DISCOVERY_H

#include "osi/output.h"

#define DISCOVERY_NEIGHBORS_MAX 4096
#define DISCOVERY_REDIRECTS_MAX 1024

void discovery_receive(struct entity *entity, struct interface *interface,
                       const struct frame *frame, int64_t now);

/* Sends the hellos that are due, and forgets what has outlived its holding time. */
void discovery_run(struct entity *entity, int64_t now);
int64_t discovery_deadline(const struct entity *entity);

/* Starts an interface's hellos afresh: a few in quick succession, then one for each interval. */
void discovery_announce(struct interface *interface, int64_t now);

/* Sends a hello to one neighbour, if the rate allows. */
void discovery_answer(struct entity *entity, struct interface *interface, const struct mac *to,
                      int64_t now);

/* Sends hellos with a holding time of 0: for all addresses, or for those no longer owned. */
void discovery_withdraw(struct entity *entity, struct interface *interface, bool all);

/* Tells the end system that sent a PDU that the next hop is on its own link. */
void discovery_redirect(struct entity *entity, const struct osi_delivery *forwarded,
                        const struct hop *hop);

/* Forgets a neighbour of any source, and the routes that its hellos gave. */
void discovery_forget(struct entity *entity, struct neighbor *neighbor);

/* Forgets all that ES-IS taught on an interface. */
void discovery_forget_interface(struct entity *entity, struct interface *interface);

#endif
