#include "osi/input.h"

#include <stdlib.h>

#include "osi/checksum.h"
#include "osi/discovery.h"
#include "osi/hellos.h"

#define LOOPED_PER_RUN 64

/* A PDU on its way through. */
struct arrival {
    struct entity *entity;
    struct interface *interface; /* NULL for one from this system */
    bool to_group;
    struct osi_delivery delivery;
};

/* A PDU that was sent to a group is not reported, or every member would do so. */
static void discard(const struct arrival *arrival, struct clnp_fault fault)
{
    if (!arrival->to_group)
        output_report(arrival->entity, &arrival->delivery, fault);
}

static void discard_for(const struct arrival *arrival, uint32_t *counter, enum clnp_reason reason,
                        size_t at)
{
    struct clnp_fault fault;
    clnp_fail(&fault, reason, at);
    ++*counter;
    discard(arrival, fault);
}

static bool offer_to_listeners(struct entity *entity, const struct osi_delivery *delivery)
{
    for (struct osi_listener *each = entity->listeners; each; each = entity->next_listener) {
        entity->next_listener = each->next;
        if (each->receive(delivery, each->context))
            return true;
    }
    return false;
}

static void deliver(const struct arrival *arrival)
{
    struct entity *entity = arrival->entity;
    struct osi_counters *counters = &entity->counters;
    const struct osi_delivery *delivery = &arrival->delivery;
    switch (delivery->pdu->type) {
    case CLNP_ECHO_REQUEST:
        counters->in_delivers++;
        output_echo(entity, delivery);
        break;
    case CLNP_ECHO_RESPONSE:
        counters->in_delivers++;
        offer_to_listeners(entity, delivery);
        break;
    case CLNP_ERROR_REPORT:
        counters->in_errors++;
        counters->in_reasons[clnp_report_fault(delivery->pdu).reason]++;
        offer_to_listeners(entity, delivery);
        break;
    case CLNP_DATA:
        if (offer_to_listeners(entity, delivery))
            counters->in_delivers++;
        else
            discard_for(arrival, &counters->in_unknown_upper, CLNP_UNKNOWN_DESTINATION,
                        CLNP_AT_DESTINATION);
        break;
    default: /* RFC 1574, section 3.2.1, gives this code to an unknown type */
        discard_for(arrival, &counters->in_header_errors, CLNP_UNSUPPORTED_OPTION, CLNP_AT_TYPE);
    }
}

static void reassemble(const struct arrival *segment)
{
    struct entity *entity = segment->entity;
    struct clnp_pdu pdu;
    entity->counters.reassembly_required++;
    void *memory = reassembly_add(&entity->reassembly, &segment->delivery, &pdu);
    if (!memory)
        return;
    entity->counters.reassembly_oks++;
    struct arrival whole = *segment;
    whole.delivery.pdu = &pdu;
    deliver(&whole);
    free(memory);
}

void input_reassembly_failed(const struct osi_delivery *segment, enum clnp_reason reason,
                             void *context)
{
    struct entity *entity = context;
    struct clnp_fault fault = {.reason = reason};
    if (reason == CLNP_EXPIRED_IN_REASSEMBLY)
        clnp_fail(&fault, reason, CLNP_AT_LIFETIME);
    entity->counters.reassembly_fails++;
    output_report(entity, segment, fault);
}

/* Strikes this system off a source route. False where a complete one does not name it next. */
static bool follow_source_route(const struct entity *entity, const struct osi_option *option)
{
    bool named = false;
    for (struct nsap via; option_route_next(option, &via) && entity_owns(entity, &via);) {
        option_route_advance(option);
        named = true;
    }
    return named || !option_route_is_complete(option);
}

/* Makes the changes of one hop to a copy of a PDU, and finds the next. */
static bool take_hop(const struct arrival *arrival, const struct clnp_pdu *copy, struct hop *hop,
                     struct clnp_fault *fault)
{
    struct entity *entity = arrival->entity;
    struct osi_option option;
    bool source_routed = option_find(copy, CLNP_OPTION_SOURCE_ROUTE, &option);
    if (source_routed && !follow_source_route(entity, &option)) {
        entity->counters.in_header_errors++;
        return clnp_fail(fault, CLNP_PATH_NOT_ACCEPTABLE,
                         (size_t)(option.value - copy->header) - 2);
    }
    if (!output_route(entity, copy, hop, fault)) {
        entity->counters.out_no_routes++;
        if (fault->reason == CLNP_UNREACHABLE)
            hellos_query(entity, &copy->destination, arrival->delivery.time);
        return false;
    }
    if (entity->address_count && option_find(copy, CLNP_OPTION_RECORD_ROUTE, &option)) {
        struct nsap title = title_of(entity_address_on(entity, arrival->interface));
        option_route_record(&option, &title);
    }
    if (hop->interface == arrival->interface && !source_routed)
        discovery_redirect(entity, &arrival->delivery, hop);
    return true;
}

static void forward(const struct arrival *arrival)
{
    struct entity *entity = arrival->entity;
    const struct clnp_pdu *pdu = arrival->delivery.pdu;
    uint8_t octets[FRAME_JUMBO_PDU_MAX];
    size_t length = pdu->header_length + pdu->data_length;
    memcpy(octets, pdu->header, length);
    struct clnp_pdu copy = *pdu;
    copy.header = octets;
    copy.options = octets + (pdu->options - pdu->header);
    octets[CLNP_AT_LIFETIME] = --copy.lifetime;

    struct hop hop;
    struct clnp_fault fault;
    entity->counters.forwarded++;
    if (!take_hop(arrival, &copy, &hop, &fault)) {
        discard(arrival, fault);
    } else if (length > hop.interface->link.pdu_max) {
        if (!output_transmit(entity, &hop, &copy, &fault))
            discard(arrival, fault);
    } else {
        if (checksum_is_used(octets))
            checksum_set(octets, copy.header_length);
        entity->counters.out_options += copy.options_length > 0;
        output_frame(entity, hop.interface, &hop.mac, octets, length);
    }
}

/* A router may lie on the way of a source route that ends at itself. One that has come from its
 * next stop is not sent back there: that system does not follow source routes. */
static bool is_passing_through(const struct arrival *arrival)
{
    const struct entity *entity = arrival->entity;
    const struct clnp_pdu *pdu = arrival->delivery.pdu;
    if (!pdu->options_length || !entity->forwarding || !arrival->interface || arrival->to_group ||
        !option_route_unvisited(pdu))
        return false;
    uint8_t value[UINT8_MAX];
    struct osi_option option;
    struct nsap via;
    struct hop hop;
    option_find(pdu, CLNP_OPTION_SOURCE_ROUTE, &option);
    option.value = memcpy(value, option.value, option.length);
    follow_source_route(entity, &option);
    return option_route_next(&option, &via) &&
           !(output_find_hop(entity, &via, &hop) &&
             mac_equal(&hop.mac, &arrival->delivery.origin.mac));
}

static void dispatch(const struct arrival *arrival)
{
    struct entity *entity = arrival->entity;
    struct osi_counters *counters = &entity->counters;
    const struct clnp_pdu *pdu = arrival->delivery.pdu;
    bool ours = entity_owns(entity, &pdu->destination) && !is_passing_through(arrival);
    if (!ours && entity->forwarding && arrival->to_group)
        discovery_offer_router(entity, arrival->interface, &arrival->delivery);
    if (!ours && (!entity->forwarding || arrival->to_group || !arrival->interface)) {
        discard_for(arrival, &counters->in_address_errors, CLNP_UNKNOWN_DESTINATION,
                    CLNP_AT_DESTINATION);
        return;
    }
    if (pdu->lifetime <= (ours ? 0 : 1)) {
        discard_for(arrival, &counters->in_header_errors, CLNP_EXPIRED_IN_TRANSIT,
                    CLNP_AT_LIFETIME);
        return;
    }
    if (arrival->to_group)
        hellos_answer(entity, arrival->interface, &arrival->delivery.origin.mac,
                      arrival->delivery.time);
    struct osi_option label;
    if (!ours)
        forward(arrival);
    else if (option_find(pdu, CLNP_OPTION_SECURITY, &label)) /* nothing here could enforce it */
        discard_for(arrival, &counters->in_header_errors, CLNP_UNSUPPORTED_SECURITY,
                    (size_t)(label.value - pdu->header) - 2);
    else if (clnp_is_segment(pdu))
        reassemble(arrival);
    else
        deliver(arrival);
}

static void receive(struct arrival arrival, const uint8_t *octets, size_t length)
{
    struct osi_counters *counters = &arrival.entity->counters;
    struct clnp_pdu pdu;
    struct clnp_fault fault;
    arrival.delivery.pdu = &pdu;
    counters->in_receives++;
    bool good = clnp_decode(octets, length, &pdu, &fault);
    counters->in_options += pdu.options_length > 0;
    if (good) {
        dispatch(&arrival);
    } else {
        counters->in_header_errors++;
        discard(&arrival, fault);
    }
}

void input_receive(struct entity *entity, struct interface *interface, const struct frame *frame,
                   int64_t now)
{
    struct arrival arrival = {
        .entity = entity,
        .interface = interface,
        .to_group = mac_is_group(&frame->destination),
        .delivery = {.origin = {interface->link.index, frame->source},
                     .time = now,
                     .arrived = frame->arrived ? frame->arrived : now},
    };
    receive(arrival, frame->pdu, frame->length);
}

void input_run_loopback(struct entity *entity, int64_t now)
{
    struct looped_pdu *looped;
    for (size_t i = 0; i < LOOPED_PER_RUN && (looped = output_take_looped(entity)); i++) {
        receive((struct arrival){.entity = entity, .delivery = {.time = now, .arrived = now}},
                looped->octets, looped->length);
        free(looped);
    }
}
