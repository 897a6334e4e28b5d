#include "osi/output.h"

#define LOOPED_SIZE_MAX (4 << 20) /* octets */
#define REPLY_OPTIONS_MAX 8       /* a reason and a priority */

static bool hop_to_neighbor(const struct neighbor *neighbor, struct hop *hop)
{
    if (neighbor)
        *hop = (struct hop){neighbor->interface, neighbor->mac, neighbor->node.key, false};
    return neighbor != NULL;
}

static bool hop_by_route(const struct entity *entity, const struct route *route,
                         const struct nsap *address, struct hop *hop)
{
    if (route->type == ROUTE_DIRECT && !mac_is_unicast(&route->mac) &&
        hop_to_neighbor(neighbors_find(&entity->neighbors, route->interface, address), hop))
        return true;
    const struct mac *mac = routes_next_mac(&entity->routes, route);
    if (mac)
        *hop = (struct hop){route->interface, *mac, title_of(&route->next_hop), false};
    return mac != NULL;
}

/* IS-IS knows no MAC address on a point-to-point circuit, where the group has one member. */
static bool hop_to_peer(const struct route *route, struct hop *hop)
{
    if (route)
        *hop = (struct hop){.interface = route->interface, .mac = mac_all_routers};
    return route != NULL;
}

/* ISO 9542's query of the configuration: the owner of the address answers with a hello. */
static bool hop_by_query(const struct entity *entity, const struct route *route, struct hop *hop)
{
    struct interface *interface = route ? route->interface : entity->interfaces;
    while (!route && interface && !interface_is_on_wire(interface))
        interface = interface->next;
    *hop = (struct hop){.interface = interface, .mac = mac_all_end_systems, .everywhere = !route};
    return !entity->forwarding && interface && !interface->loopback;
}

/* The default route leads out of the area, from where its traffic would only be sent back. */
static const struct route *match(const struct entity *entity, const struct nsap *address)
{
    const struct route *route = routes_match(&entity->routes, address);
    bool barred = route && entity->forwarding &&
                  nsap_equal(&route->destination->node.key, &OSI_DEFAULT_PREFIX) &&
                  entity_in_area(entity, address);
    return barred ? NULL : route;
}

bool output_find_hop(const struct entity *entity, const struct nsap *address, struct hop *hop)
{
    const struct route *first = match(entity, address);
    const struct route *route = first;
    for (; route; route = route->next) {
        if (!interface_is_usable(route->interface))
            continue;
        if (route->interface->loopback)
            return false;
        if (hop_by_route(entity, route, address, hop))
            return true;
        if (route->source == OSI_SOURCE_ISIS)
            break;
    }
    return hop_to_neighbor(neighbors_find(&entity->neighbors, NULL, address), hop) ||
           hop_to_peer(route, hop) || hop_by_query(entity, first, hop);
}

/* A complete source route allows no system between those that it lists. */
static bool hop_to_adjacent(const struct entity *entity, const struct nsap *address,
                            struct hop *hop)
{
    return hop_to_neighbor(neighbors_find(&entity->neighbors, NULL, address), hop) ||
           (output_find_hop(entity, address, hop) && title_same(&hop->title, address));
}

bool output_route(const struct entity *entity, const struct clnp_pdu *pdu, struct hop *hop,
                  struct clnp_fault *fault)
{
    struct osi_option option;
    if (pdu->options_length && option_find(pdu, CLNP_OPTION_SOURCE_ROUTE, &option)) {
        size_t at =
            clnp_header_size(pdu) - pdu->options_length + (size_t)(option.value - pdu->options) - 2;
        struct nsap via;
        bool listed = option_route_next(&option, &via);
        if (option_route_is_complete(&option))
            return hop_to_adjacent(entity, listed ? &via : &pdu->destination, hop) ||
                   clnp_fail(fault, CLNP_PATH_NOT_ACCEPTABLE, at);
        if (listed)
            return output_find_hop(entity, &via, hop) ||
                   clnp_fail(fault, CLNP_SOURCE_ROUTE_UNKNOWN, at);
    }
    return output_find_hop(entity, &pdu->destination, hop) ||
           clnp_fail(fault, CLNP_UNREACHABLE, CLNP_AT_DESTINATION);
}

void output_frame(struct entity *entity, struct interface *interface, const struct mac *to,
                  const uint8_t *pdu, size_t length)
{
    struct frame frame = {
        .destination = *to, .source = interface->link.mac, .pdu = pdu, .length = length};
    entity->transmit(interface, &frame, entity->context);
}

static void transmit_piece(struct entity *entity, const struct hop *hop, const struct clnp_pdu *pdu)
{
    uint8_t octets[FRAME_PDU_MAX];
    size_t length = clnp_encode(pdu, octets, sizeof octets);
    entity->counters.out_options += pdu->options_length > 0;
    output_frame(entity, hop->interface, &hop->mac, octets, length);
}

bool output_transmit(struct entity *entity, const struct hop *hop, const struct clnp_pdu *pdu,
                     struct clnp_fault *fault)
{
    size_t header = clnp_header_size(pdu);
    size_t limit = hop->interface->link.pdu_max;
    if (header + pdu->data_length <= limit) {
        transmit_piece(entity, hop, pdu);
        return true;
    }
    if (!(pdu->flags & CLNP_MAY_SEGMENT) || header + CLNP_SEGMENT_UNIT > limit) {
        entity->counters.segment_fails++;
        return clnp_fail(fault, CLNP_SEGMENTATION_NEEDED, CLNP_AT_TYPE);
    }
    size_t room = (limit - header) / CLNP_SEGMENT_UNIT * CLNP_SEGMENT_UNIT;
    struct clnp_pdu piece = *pdu;
    if (!piece.total_length)
        piece.total_length = (uint16_t)(header + pdu->data_length);
    for (size_t at = 0; at < pdu->data_length; at += room) {
        bool last = pdu->data_length - at <= room;
        piece.flags = last ? pdu->flags : pdu->flags | CLNP_MORE_SEGMENTS;
        piece.offset = (uint16_t)(pdu->offset + at);
        piece.data = pdu->data + at;
        piece.data_length = last ? pdu->data_length - at : room;
        transmit_piece(entity, hop, &piece);
        entity->counters.segment_creates++;
    }
    entity->counters.segment_oks++;
    return true;
}

static bool loop_back(struct entity *entity, const struct clnp_pdu *pdu, struct clnp_fault *fault)
{
    size_t length = clnp_header_size(pdu) + pdu->data_length;
    if (entity->looped_size + length > LOOPED_SIZE_MAX) {
        entity->counters.out_discards++;
        return clnp_fail(fault, CLNP_CONGESTION, 0);
    }
    struct looped_pdu *looped = alloc_zero(1, sizeof *looped + length);
    looped->length = clnp_encode(pdu, looped->octets, length);
    STAILQ_INSERT_TAIL(&entity->looped, looped, queue);
    entity->looped_size += looped->length;
    entity->counters.out_options += pdu->options_length > 0;
    return true;
}

struct looped_pdu *output_take_looped(struct entity *entity)
{
    struct looped_pdu *looped = STAILQ_FIRST(&entity->looped);
    if (looped) {
        STAILQ_REMOVE_HEAD(&entity->looped, queue);
        entity->looped_size -= looped->length;
    }
    return looped;
}

/* Where no route leads back, a reply returns the way that its request came. */
static bool route_or_return(const struct entity *entity, const struct clnp_pdu *pdu,
                            const struct osi_origin *origin, struct hop *hop,
                            struct clnp_fault *fault)
{
    bool routed = output_route(entity, pdu, hop, fault);
    if (!origin || (routed && !mac_is_group(&hop->mac)))
        return routed;
    struct interface *interface = entity_interface_at(entity, origin->interface);
    if (!interface || !interface_is_on_wire(interface))
        return routed;
    *hop = (struct hop){.interface = interface, .mac = origin->mac};
    return true;
}

/* Fills in what the sender left to us, and checks what it did not. */
static bool complete(struct entity *entity, struct clnp_pdu *pdu, const struct nsap *source,
                     struct clnp_fault *fault)
{
    if (!pdu->source.length)
        pdu->source = *source;
    if (!pdu->lifetime)
        pdu->lifetime = entity->default_lifetime;
    while (!pdu->unit_id && (pdu->flags & CLNP_MAY_SEGMENT))
        pdu->unit_id = ++entity->last_unit_id;
    size_t header = clnp_header_size(pdu);
    if (header <= CLNP_HEADER_MAX && header + pdu->data_length <= CLNP_PDU_MAX)
        return true;
    entity->counters.out_discards++;
    return clnp_fail(fault, CLNP_PROCEDURE_ERROR,
                     header > CLNP_HEADER_MAX ? CLNP_AT_HEADER_LENGTH : CLNP_AT_LENGTH);
}

static bool originate(struct entity *entity, struct clnp_pdu *pdu, const struct osi_origin *origin,
                      struct clnp_fault *fault)
{
    if (entity_owns(entity, &pdu->destination) && !option_route_unvisited(pdu))
        return complete(entity, pdu, &pdu->destination, fault) && loop_back(entity, pdu, fault);
    struct hop hop;
    clnp_fail(fault, CLNP_UNREACHABLE, CLNP_AT_DESTINATION);
    if (!entity->address_count || !pdu->destination.length ||
        !route_or_return(entity, pdu, origin, &hop, fault)) {
        entity->counters.out_no_routes++;
        return false;
    }
    if (!complete(entity, pdu, entity_address_on(entity, hop.interface), fault))
        return false;
    bool sent = output_transmit(entity, &hop, pdu, fault);
    while (hop.everywhere && (hop.interface = hop.interface->next))
        if (interface_is_on_wire(hop.interface))
            sent |= output_transmit(entity, &hop, pdu, fault);
    return sent;
}

bool output_send(struct entity *entity, struct clnp_pdu *pdu, const struct osi_origin *origin,
                 struct clnp_fault *fault)
{
    entity->counters.out_requests++;
    return originate(entity, pdu, origin, fault);
}

static void copy_priority(struct writer *options, const struct clnp_pdu *pdu)
{
    struct osi_option option;
    if (option_find(pdu, CLNP_OPTION_PRIORITY, &option) && option_priority_is_sound(&option))
        option_put(options, option.code, option.value, option.length);
}

void output_echo(struct entity *entity, const struct osi_delivery *request)
{
    const struct clnp_pdu *pdu = request->pdu;
    uint8_t space[REPLY_OPTIONS_MAX];
    struct writer options = writer_of(space, sizeof space);
    copy_priority(&options, pdu);
    /* A response is longer than its request, so it may need segments where that did not. */
    struct clnp_pdu response = {
        .type = CLNP_ECHO_RESPONSE,
        .flags = CLNP_MAY_SEGMENT | (pdu->flags & CLNP_REPORT_ERRORS),
        .destination = pdu->source,
        .source = pdu->destination,
        .options = space,
        .options_length = options.at,
        .data = pdu->header,
        .data_length = pdu->header_length + pdu->data_length,
    };
    struct clnp_fault ignored;
    output_send(entity, &response, &request->origin, &ignored);
}

void output_report(struct entity *entity, const struct osi_delivery *discarded,
                   struct clnp_fault fault)
{
    const struct clnp_pdu *pdu = discarded->pdu;
    if (!pdu->header || !(pdu->flags & CLNP_REPORT_ERRORS) || pdu->type == CLNP_ERROR_REPORT ||
        !entity->address_count || !throttle_allow(&entity->error_throttle, discarded->time))
        return;
    uint8_t space[REPLY_OPTIONS_MAX];
    struct writer options = writer_of(space, sizeof space);
    copy_priority(&options, pdu);
    option_put(&options, CLNP_OPTION_REASON, (uint8_t[]){fault.reason, fault.position}, 2);
    const struct interface *arrival = entity_interface_at(entity, discarded->origin.interface);
    struct clnp_pdu report = {
        .type = CLNP_ERROR_REPORT,
        .destination = pdu->source,
        .source =
            title_of(entity_owns(entity, &pdu->destination) ? &pdu->destination
                                                            : entity_address_on(entity, arrival)),
        .options = space,
        .options_length = options.at,
        .data = pdu->header,
        .data_length = pdu->header_length,
    };
    struct clnp_fault ignored;
    if (originate(entity, &report, &discarded->origin, &ignored)) {
        entity->counters.out_errors++;
        entity->counters.out_reasons[fault.reason]++;
    }
}
