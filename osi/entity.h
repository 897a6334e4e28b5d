/* The network entity: all the state of CLNP and ES-IS. It takes frames and the time, and gives
 * frames and a deadline. osi/stack.c supplies the sockets and the clock.
 *
 * entity.c keeps its settings, input.c receives and forwards, output.c sends, and hellos.c
 * and discovery.c speak ES-IS. */
#ifndef OSI_ENTITY_H
#define OSI_ENTITY_H

#include "base/throttle.h"
#include "osi/esis.h"
#include "osi/neighbors.h"
#include "osi/reassembly.h"
#include "osi/routes.h"

#define ENTITY_LIFETIME_DEFAULT 60 /* half seconds */

/* Each is the object of CLNS-MIB with the like name. */
struct osi_counters {
    uint32_t in_receives, in_header_errors, in_address_errors, forwarded;
    uint32_t in_unknown_network, in_unknown_upper, in_discards, in_delivers;
    uint32_t out_requests, out_discards, out_no_routes;
    uint32_t reassembly_required, reassembly_oks, reassembly_fails;
    uint32_t segment_oks, segment_fails, segment_creates;
    uint32_t in_options, out_options;
    uint32_t in_errors, out_errors;
    uint32_t in_reasons[UINT8_MAX + 1], out_reasons[UINT8_MAX + 1];
    uint32_t esh_ins, esh_outs, ish_ins, ish_outs, redirect_ins, redirect_outs;
};

/* An address of this system on one interface, and a row of clnpAddrTable. */
struct own_address {
    struct nsap address;
    struct interface *interface;
    struct hash_node node; /* its key is the title */
    struct tree_link link;
};

/* The frame lasts until it returns. */
typedef void entity_transmit_fn(struct interface *interface, const struct frame *frame,
                                void *context);

struct entity {
    entity_transmit_fn *transmit;
    void *context;

    bool forwarding;
    uint8_t default_lifetime;
    struct esis_timers timers;
    struct interface *interfaces;
    struct tree_rows interface_rows;
    struct own_address *addresses;
    size_t address_count;
    struct hash titles;
    struct tree_rows address_rows;

    struct routes routes;
    struct neighbors neighbors;
    int64_t cache_deadline; /* nothing that ES-IS taught expires before this */
    struct reassembly reassembly;
    struct osi_counters counters;

    osi_overhear_fn *overhear; /* or NULL */
    void *overhear_context;
    struct osi_listener *listeners;
    struct osi_listener *next_listener; /* of the delivery under way */
    STAILQ_HEAD(, looped_pdu) looped;   /* PDUs from this system to itself */
    size_t looped_size;

    uint16_t last_unit_id;
    struct throttle error_throttle, answer_throttle, redirect_throttle, query_throttle;
};

/* An end system whose only interface is loopback. It must not move in memory afterwards. */
void entity_init(struct entity *entity, entity_transmit_fn *transmit, void *context, uint64_t seed);
void entity_release(struct entity *entity);

/* The first returns NULL where there is none. The second then adds one, absent and not enabled. */
struct interface *entity_find_interface(const struct entity *entity, const char *name);
struct interface *entity_interface(struct entity *entity, const char *name);
struct interface *entity_interface_at(const struct entity *entity, unsigned index);

void entity_set_link(struct entity *entity, struct interface *interface,
                     const struct link_state *link, int64_t now);
void entity_enable(struct entity *entity, struct interface *interface, bool enabled, int64_t now);
void entity_set_forwarding(struct entity *entity, bool forwarding, int64_t now);
void entity_set_timers(struct entity *entity, const struct esis_timers *timers, int64_t now);

/* Replaces all addresses, reading `address` and `interface` of each. Neighbours are told. */
void entity_set_addresses(struct entity *entity, const struct own_address *addresses, size_t count,
                          int64_t now);

/* Replaces the routes of a source. A next hop with both title and MAC address in the file also
 * becomes a static neighbour. */
void entity_set_routes(struct entity *entity, enum osi_source source,
                       const struct osi_route *routes, size_t count, int64_t now);

/* Whether an address, with any selector, is this system's. */
bool entity_owns(const struct entity *entity, const struct nsap *address);

/* Whether an address is in the area of one of this system's. */
bool entity_in_area(const struct entity *entity, const struct nsap *address);

/* The address to use on an interface, which may be NULL. NULL where the system has none. */
const struct nsap *entity_address_on(const struct entity *entity,
                                     const struct interface *interface);

void entity_listen(struct entity *entity, struct osi_listener *listener);
void entity_unlisten(struct entity *entity, struct osi_listener *listener);

/* With many routes, frames that come together are forwarded faster than one by one. */
void entity_receive(struct entity *entity, struct interface *interface, const struct frame *frames,
                    size_t count, int64_t now);

/* Does what is due. Any call on the entity may move the deadline. */
void entity_run(struct entity *entity, int64_t now);
int64_t entity_deadline(const struct entity *entity);

#endif
