/* The way into the entity: CLNP PDUs are checked, and then delivered, forwarded or discarded. */
#ifndef OSI_INPUT_H
#define OSI_INPUT_H

#include "osi/entity.h"

void input_receive(struct entity *entity, struct interface *interface, const struct frame *frame,
                   int64_t now);

/* Receives a bounded number of the PDUs that this system sent to itself. */
void input_run_loopback(struct entity *entity, int64_t now);

/* The reassembly's failure function, whose context is the entity. */
void input_reassembly_failed(const struct osi_delivery *segment, enum clnp_reason reason,
                             void *context);

#endif
