/* How PDUs for this system reach its users. */
#ifndef OSI_DELIVERY_H
#define OSI_DELIVERY_H

#include "osi/clnp.h"
#include "osi/frame.h"

/* The neighbour that handed us a PDU. A copy may be kept for a later reply. */
struct osi_origin {
    unsigned interface; /* the kernel's index; 0 for a PDU from this system */
    struct mac mac;
};

/* It lasts until the listener returns. */
struct osi_delivery {
    const struct clnp_pdu *pdu; /* whole: data, an echo response or an error report */
    struct osi_origin origin;
    int64_t time;    /* of clock_now() */
    int64_t arrived; /* which is earlier by what it waited for the loop; round trips end here */
};

/* Gets the PDUs of IS-IS that reach the stack, which are at least its level 1 LSPs. */
typedef void osi_overhear_fn(const uint8_t *pdu, size_t length, void *context);

struct osi_listener {
    /* Returns true if the PDU was its own, and then no other listener sees it. It may send. */
    bool (*receive)(const struct osi_delivery *delivery, void *context);
    void *context;
    struct osi_listener *next; /* the stack's */
};

#endif
