/* A running OSI network layer: CLNP and ES-IS on packet sockets, on one event loop. It answers echo
 * requests and exchanges hellos by itself. Call it from the loop's thread alone.
 *
 * The agent's comes from osi_module_stack. A program with no agent makes its own:
 *
 *     struct osi_stack *stack = osi_stack_create(loop, &error);
 *     osi_stack_attach(stack, "eth0", &own_address, &error);
 *     osi_stack_listen(stack, &listener);
 *     osi_stack_send(stack, &request, NULL, &fault);
 */
#ifndef OSI_STACK_H
#define OSI_STACK_H

#include <event2/event.h>

#include "osi/delivery.h"
#include "osi/route.h"

struct osi_stack;

/* Where a PDU would go now. */
struct osi_path {
    struct nsap source; /* the address that it would come from */
    bool local;         /* it is for this system, and the fields below are zero */
    unsigned interface; /* the kernel's index */
    struct mac own_mac;
    struct mac next_mac; /* a group address while no router or neighbour is known */
    size_t pdu_max;      /* the longest PDU that leaves in one piece */
};

/* An end system with no address, or NULL. */
struct osi_stack *osi_stack_create(struct event_base *loop, struct error *error);

/* Every listener must have left. Takes NULL. */
void osi_stack_destroy(struct osi_stack *stack);

/* Takes an address on an interface, which must exist and be up, and sends a hello. A router's
 * answer takes one round trip; osi_stack_path shows when it has come. */
bool osi_stack_attach(struct osi_stack *stack, const char *interface, const struct nsap *address,
                      struct error *error);

/* Whether the stack has an address, without which it sends nothing. */
bool osi_stack_has_address(const struct osi_stack *stack);

/* A listener is the caller's memory. It may leave at any time, also from within a listener. */
void osi_stack_listen(struct osi_stack *stack, struct osi_listener *listener);
void osi_stack_unlisten(struct osi_stack *stack, struct osi_listener *listener);

/* There is one such function, or with NULL none. */
void osi_stack_overhear(struct osi_stack *stack, osi_overhear_fn *function, void *context);

/* Sends a PDU, in segments if need be. The caller sets type, flags, destination, options and data.
 * An empty source and a zero lifetime or unit id are filled in. A reply passes its request's
 * `origin`, which is used where no route leads back; others pass NULL.
 *
 * False, with the reason that a router would give, where it cannot leave. Listeners are called
 * later from the loop, also for a PDU to this system. */
bool osi_stack_send(struct osi_stack *stack, struct clnp_pdu *pdu, const struct osi_origin *origin,
                    struct clnp_fault *fault);

/* False where there is no way to the destination. */
bool osi_stack_path(struct osi_stack *stack, const struct nsap *destination, struct osi_path *path);

/* Makes these the only routes of a source; a count of 0 withdraws all. Routes that stay the same
 * keep their age and raise no event. CLNP starts to run on each interface that a route from IS-IS
 * names, which takes CAP_NET_RAW. */
void osi_stack_set_routes(struct osi_stack *stack, enum osi_source source,
                          const struct osi_route *routes, size_t count);

/* The title that the neighbour cache holds for a MAC address. */
bool osi_stack_neighbor(struct osi_stack *stack, const char *interface, const struct mac *mac,
                        struct nsap *title);

#endif
