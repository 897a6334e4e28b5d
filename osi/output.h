/* The way out of the entity: choosing the next hop, segmenting, and error reports. */
#ifndef OSI_OUTPUT_H
#define OSI_OUTPUT_H

#include "osi/entity.h"
#include "osi/options.h"

struct hop {
    struct interface *interface;
    struct mac mac;    /* a group, where no better is known */
    struct nsap title; /* empty where it is not known */
    bool everywhere;   /* ask on every interface; `interface` is the first */
};

struct looped_pdu {
    STAILQ_ENTRY(looped_pdu) queue;
    size_t length;
    uint8_t octets[];
};

/* The next hop towards an address that is not this system's. */
bool output_find_hop(const struct entity *entity, const struct nsap *address, struct hop *hop);

/* The next hop of a PDU, by its source route if it has one, and else by its destination. */
bool output_route(const struct entity *entity, const struct clnp_pdu *pdu, struct hop *hop,
                  struct clnp_fault *fault);

/* Sends a PDU of any protocol that fits the interface. */
void output_frame(struct entity *entity, struct interface *interface, const struct mac *to,
                  const uint8_t *pdu, size_t length);

/* Encodes a CLNP PDU and sends it by a hop, in segments if need be. */
bool output_transmit(struct entity *entity, const struct hop *hop, const struct clnp_pdu *pdu,
                     struct clnp_fault *fault);

/* Originates a PDU, as osi_stack_send describes. */
bool output_send(struct entity *entity, struct clnp_pdu *pdu, const struct osi_origin *origin,
                 struct clnp_fault *fault);

/* Answers an echo request. */
void output_echo(struct entity *entity, const struct osi_delivery *request);

/* Reports a discarded PDU to its source, if it asked for that and the rate allows. */
void output_report(struct entity *entity, const struct osi_delivery *discarded,
                   struct clnp_fault fault);

/* The oldest PDU that this system sent to itself, for the caller to free, or NULL. */
struct looped_pdu *output_take_looped(struct entity *entity);

#endif
