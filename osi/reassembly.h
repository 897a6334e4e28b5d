/* Puts segments together again, in bounded time and memory. */
#ifndef OSI_REASSEMBLY_H
#define OSI_REASSEMBLY_H

#include "osi/delivery.h"

#define REASSEMBLY_SECONDS_MAX 30
#define REASSEMBLY_PDUS_MAX 64

/* Told of a PDU that is given up, with the header of one of its segments. */
typedef void reassembly_failure_fn(const struct osi_delivery *segment, enum clnp_reason reason,
                                   void *context);

/* Set `failed` and `context`, and leave the rest zero. */
struct reassembly {
    reassembly_failure_fn *failed;
    void *context;
    size_t count;
    struct partial *partials[REASSEMBLY_PDUS_MAX]; /* oldest first */
};

void reassembly_release(struct reassembly *reassembly);

/* Takes a segment that clnp_decode accepted. When it was the last one missing, returns memory for
 * the caller to free, into which `whole` points. Otherwise returns NULL. */
void *reassembly_add(struct reassembly *reassembly, const struct osi_delivery *segment,
                     struct clnp_pdu *whole);

/* Gives up the PDUs whose lifetime has run out. */
void reassembly_expire(struct reassembly *reassembly, int64_t now);
int64_t reassembly_deadline(const struct reassembly *reassembly);

#endif
