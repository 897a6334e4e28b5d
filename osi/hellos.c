#include "osi/hellos.h"

#include "base/clock.h"

#define HELLO_SIZE 17 /* without its addresses */
#define QUERYING (600 * SECOND)

/* The first hellos after a start. A router has the end systems hurry by suggesting one second,
 * which is the only request that ISO 9542 gives it, and then takes that back. */
static const struct stage {
    int64_t gap; /* until the next */
    bool asks;
    enum {
        SUGGEST_AS_SET,
        SUGGEST_HASTE,
        SUGGEST_CALM
    } suggestion;
} stages[] = {
    {HELLOS_FIRST_GAP, true, SUGGEST_AS_SET},
    {SECOND, true, SUGGEST_HASTE},
    {4 * SECOND, true, SUGGEST_CALM},
    {16 * SECOND, true, SUGGEST_CALM},
    {ESIS_INTERVAL_MAX * SECOND, false, SUGGEST_AS_SET}, /* and so on */
};

void hellos_send_pdu(struct entity *entity, struct interface *interface, const struct mac *to,
                     const struct esis_pdu *pdu)
{
    uint8_t octets[ESIS_PDU_MAX];
    size_t length = esis_encode(pdu, octets);
    struct osi_counters *counters = &entity->counters;
    counters->esh_outs += pdu->type == ESIS_END_SYSTEM_HELLO;
    counters->ish_outs += pdu->type == ESIS_ROUTER_HELLO;
    counters->redirect_outs += pdu->type == ESIS_REDIRECT;
    output_frame(entity, interface, to, octets, length);
}

/* Counts an end system's routers on an interface, and finds the shortest interval that any of them
 * suggests, or 0. */
static size_t survey_routers(const struct entity *entity, const struct interface *interface,
                             uint16_t *suggested)
{
    size_t count = 0;
    *suggested = 0;
    for (const struct route *route =
             routes_find_from(&entity->routes, &OSI_DEFAULT_PREFIX, OSI_SOURCE_ESIS);
         route && route->source == OSI_SOURCE_ESIS; route = route->next) {
        const struct neighbor *router =
            route->interface == interface ? neighbors_find(&entity->neighbors, interface,
                                                           &route->next_hop)
                                          : NULL;
        uint16_t its = router ? router->hellos.suggested_interval : 0;
        if (its && (!*suggested || its < *suggested))
            *suggested = its;
        count += router != NULL;
    }
    return count;
}

/* In seconds. */
static int64_t interval_of(const struct entity *entity, const struct interface *interface)
{
    uint16_t suggested;
    survey_routers(entity, interface, &suggested);
    return suggested ? min_of(suggested, ESIS_INTERVAL_MAX) : entity->timers.hello_interval;
}

/* A hello with all but its addresses. Its holding time keeps its ratio to the interval. */
static struct esis_pdu model_of(const struct entity *entity, const struct interface *interface)
{
    const struct esis_timers *timers = &entity->timers;
    int64_t scaled = interval_of(entity, interface) * timers->holding_time;
    int64_t holding_time = (scaled + timers->hello_interval - 1) / timers->hello_interval;
    return (struct esis_pdu){
        .type = entity->forwarding ? ESIS_ROUTER_HELLO : ESIS_END_SYSTEM_HELLO,
        .holding_time = (uint16_t)min_of(holding_time, UINT16_MAX),
        .suggested_interval = entity->forwarding ? timers->suggested_interval : 0,
    };
}

/* An address on loopback is announced everywhere, and so is the one that an interface borrows. */
static bool is_announced(const struct own_address *own, const struct interface *interface,
                         const struct nsap *first)
{
    return own->interface == interface || own->interface->loopback || &own->address == first;
}

/* A router announces titles, and an end system each of its selectors. */
static bool is_among(const struct entity *entity, const struct nsap *address,
                     const struct own_address *others, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if ((entity->forwarding ? title_same : nsap_equal)(address, &others[i].address))
            return true;
    return false;
}

/* A router's hello holds one title, and an end system's as many addresses as fit. */
static void send_hellos(struct entity *entity, struct interface *interface, const struct mac *to,
                        struct esis_pdu *hello, const struct own_address *except,
                        size_t except_count)
{
    const struct nsap *first = entity_address_on(entity, interface);
    size_t limit = interface->link.pdu_max < ESIS_PDU_MAX ? interface->link.pdu_max : ESIS_PDU_MAX;
    size_t size = HELLO_SIZE;
    hello->count = 0;
    for (size_t i = 0; i < entity->address_count; i++) {
        const struct own_address *own = &entity->addresses[i];
        if (!is_announced(own, interface, first) ||
            is_among(entity, &own->address, except, except_count))
            continue;
        if (hello->count && (entity->forwarding || size + 1 + own->address.length > limit)) {
            hellos_send_pdu(entity, interface, to, hello);
            hello->count = 0;
            size = HELLO_SIZE;
        }
        hello->addresses[hello->count++] = entity->forwarding ? own->node.key : own->address;
        size += 1U + own->address.length;
    }
    if (hello->count)
        hellos_send_pdu(entity, interface, to, hello);
}

static const struct mac *audience(const struct entity *entity)
{
    return entity->forwarding ? &mac_all_end_systems : &mac_all_routers;
}

void hellos_start(struct interface *interface, int64_t now)
{
    interface->hello_at = interface_is_on_wire(interface) ? now : CLOCK_NEVER;
    interface->hello_stage = 0;
    interface->started_at = now;
}

void hellos_retime(const struct entity *entity, struct interface *interface, int64_t now)
{
    if (interface->hello_at != CLOCK_NEVER)
        interface->hello_at =
            min_of(interface->hello_at, now + interval_of(entity, interface) * SECOND);
}

static void send_stage(struct entity *entity, struct interface *interface,
                       const struct stage *stage)
{
    struct esis_pdu hello = model_of(entity, interface);
    if (entity->forwarding && stage->suggestion == SUGGEST_HASTE)
        hello.suggested_interval = 1;
    if (entity->forwarding && stage->suggestion == SUGGEST_CALM && !hello.suggested_interval)
        hello.suggested_interval = entity->timers.hello_interval;
    send_hellos(entity, interface, audience(entity), &hello, NULL, 0);

    interface->new_mac &= stage->asks;
    if (interface->new_mac && !entity->forwarding)
        send_hellos(entity, interface, &mac_all_end_systems, &hello, NULL, 0);
    /* Of the end systems only hempd hears this, and it then knows the suggestion that is meant. */
    hello = model_of(entity, interface);
    hello.asks = stage->asks &&
                 (entity->forwarding || survey_routers(entity, interface, &(uint16_t){0}) == 0);
    if (hello.asks)
        send_hellos(entity, interface, &mac_all_routers, &hello, NULL, 0);
}

void hellos_run(struct entity *entity, int64_t now)
{
    for (struct interface *each = entity->interfaces; each; each = each->next) {
        if (each->hello_at > now)
            continue;
        const struct stage *stage = &stages[each->hello_stage];
        send_stage(entity, each, stage);
        each->hello_stage += each->hello_stage + 1 < COUNT_OF(stages);
        each->hello_at = entity->address_count ? now + stage->gap : CLOCK_NEVER;
        hellos_retime(entity, each, now);
    }
}

int64_t hellos_deadline(const struct entity *entity)
{
    int64_t deadline = CLOCK_NEVER;
    for (const struct interface *each = entity->interfaces; each; each = each->next)
        deadline = min_of(deadline, each->hello_at);
    return deadline;
}

bool hellos_answer(struct entity *entity, struct interface *interface, const struct mac *to,
                   int64_t now)
{
    if (!throttle_allow(&entity->answer_throttle, now))
        return false;
    struct esis_pdu hello = model_of(entity, interface);
    send_hellos(entity, interface, to, &hello, NULL, 0);
    return true;
}

void hellos_withdraw(struct entity *entity, struct interface *interface,
                     const struct own_address *kept, size_t kept_count)
{
    if (!interface_is_on_wire(interface))
        return;
    struct esis_pdu hello = {.type = model_of(entity, interface).type};
    send_hellos(entity, interface, audience(entity), &hello, kept, kept_count);
}

/* ISO 9542's query of the configuration: a PDU to all end systems, whose owner sends a hello. */
void hellos_query(struct entity *entity, const struct nsap *address, int64_t now)
{
    if (!entity->forwarding || !entity_in_area(entity, address) ||
        !throttle_allow(&entity->query_throttle, now))
        return;
    for (struct interface *each = entity->interfaces; each; each = each->next) {
        if (!interface_is_on_wire(each) || now - each->started_at > QUERYING)
            continue;
        struct clnp_pdu query = {
            .type = CLNP_ECHO_REQUEST,
            .lifetime = 2,
            .destination = *address,
            .source = title_of(entity_address_on(entity, each)),
        };
        output_transmit(entity, &(struct hop){.interface = each, .mac = mac_all_end_systems},
                        &query, &(struct clnp_fault){0});
    }
}
