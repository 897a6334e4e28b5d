#include "osi/discovery.h"

#include "base/clock.h"
#include "osi/esis.h"

#define HELLO_INTERVAL (20 * SECOND)
#define HELLO_FIRST_GAP (SECOND / 4)
#define HELLO_GAP_GROWTH 4
#define HELLO_INTERVAL_MAX (3600 * SECOND)
#define HELLOS_HELD 3 /* the holding time, in intervals */
#define HELLO_FIXED_SIZE 10
#define REDIRECT_SECONDS 60
#define EXPIRY_STEP (SECOND / 10) /* so that a full cache is not swept for each entry */

static int64_t interval_of(const struct interface *interface)
{
    return interface->suggested_interval ? interface->suggested_interval : HELLO_INTERVAL;
}

static void send_pdu(struct entity *entity, struct interface *interface, const struct mac *to,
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

/* An address on loopback is announced everywhere, and so is the one that an interface borrows. */
static bool is_announced(const struct own_address *own, const struct interface *interface,
                         const struct nsap *first)
{
    return own->interface == interface || own->interface->loopback || &own->address == first;
}

/* A router's hello holds one title, and an end system's as many addresses as fit. */
static void send_hellos(struct entity *entity, struct interface *interface, const struct mac *to,
                        uint16_t holding_time, bool owned_too)
{
    const struct nsap *first = entity_address_on(entity, interface);
    size_t limit = interface->link.pdu_max < ESIS_PDU_MAX ? interface->link.pdu_max : ESIS_PDU_MAX;
    size_t size = HELLO_FIXED_SIZE;
    struct esis_pdu hello = {
        .type = entity->forwarding ? ESIS_ROUTER_HELLO : ESIS_END_SYSTEM_HELLO,
        .holding_time = holding_time,
    };
    for (size_t i = 0; i < entity->address_count; i++) {
        const struct own_address *own = &entity->addresses[i];
        if (!is_announced(own, interface, first) ||
            (!owned_too && entity_owns(entity, &own->address)))
            continue;
        if (hello.count && (entity->forwarding || size + 1 + own->address.length > limit)) {
            send_pdu(entity, interface, to, &hello);
            hello.count = 0;
            size = HELLO_FIXED_SIZE;
        }
        hello.addresses[hello.count++] = entity->forwarding ? own->node.key : own->address;
        size += 1U + own->address.length;
    }
    if (hello.count)
        send_pdu(entity, interface, to, &hello);
}

static void greet(struct entity *entity, struct interface *interface, const struct mac *to)
{
    send_hellos(entity, interface, to, (uint16_t)(HELLOS_HELD * interval_of(interface) / SECOND),
                true);
}

static const struct mac *audience(const struct entity *entity)
{
    return entity->forwarding ? &mac_all_end_systems : &mac_all_routers;
}

void discovery_announce(struct interface *interface, int64_t now)
{
    interface->hello_at = interface_is_on_wire(interface) ? now : CLOCK_NEVER;
    interface->hello_gap = HELLO_FIRST_GAP;
}

void discovery_answer(struct entity *entity, struct interface *interface, const struct mac *to,
                      int64_t now)
{
    if (throttle_allow(&entity->answer_throttle, now))
        greet(entity, interface, to);
}

void discovery_withdraw(struct entity *entity, struct interface *interface, bool all)
{
    if (!interface_is_on_wire(interface))
        return;
    send_hellos(entity, interface, audience(entity), 0, all);
}

void discovery_redirect(struct entity *entity, const struct osi_delivery *forwarded,
                        const struct hop *hop)
{
    const struct clnp_pdu *pdu = forwarded->pdu;
    const struct neighbor *sender =
        neighbors_find(&entity->neighbors, hop->interface, &pdu->source);
    if (!sender || sender->router || !mac_equal(&sender->mac, &forwarded->origin.mac) ||
        mac_equal(&sender->mac, &hop->mac) || !hop->title.length ||
        !throttle_allow(&entity->redirect_throttle, forwarded->time))
        return;
    struct esis_pdu redirect = {
        .type = ESIS_REDIRECT,
        .holding_time = REDIRECT_SECONDS,
        .count = 1,
        .addresses = {pdu->destination},
        .better_mac = hop->mac,
        .better_title = title_same(&hop->title, &pdu->destination) ? (struct nsap){0} : hop->title,
    };
    send_pdu(entity, hop->interface, &sender->mac, &redirect);
}

/* Removes what ES-IS taught about a prefix: by way of one neighbour's hellos, or with NULL by
 * redirects. */
static void remove_route(struct entity *entity, const struct nsap *prefix,
                         const struct neighbor *neighbor)
{
    for (struct route *route = routes_find_from(&entity->routes, prefix, OSI_SOURCE_ESIS);
         route && route->source == OSI_SOURCE_ESIS; route = route->next) {
        if (neighbor ? !route->redirect && route->interface == neighbor->interface &&
                           title_same(&route->next_hop, &neighbor->address)
                     : route->redirect) {
            routes_remove(&entity->routes, route);
            return;
        }
    }
}

void discovery_forget(struct entity *entity, struct neighbor *neighbor)
{
    remove_route(entity, &neighbor->node.key, neighbor);
    remove_route(entity, &OSI_DEFAULT_PREFIX, neighbor);
    neighbors_remove(&entity->neighbors, neighbor);
}

static void watch_expiry(struct entity *entity, int64_t expires_at)
{
    int64_t deadline = (expires_at + EXPIRY_STEP - 1) / EXPIRY_STEP * EXPIRY_STEP;
    if (deadline < entity->cache_deadline)
        entity->cache_deadline = deadline;
}

/* Forgets what has expired by `now`, and all that was learnt on `interface`, if there is one. */
static void sweep(struct entity *entity, const struct interface *interface, int64_t now)
{
    entity->cache_deadline = CLOCK_NEVER;
    for (struct route *route = LIST_FIRST(&entity->routes.of_source[OSI_SOURCE_ESIS]), *next; route;
         route = next) {
        next = LIST_NEXT(route, of_source);
        if (route->expires_at <= now || route->interface == interface)
            routes_remove(&entity->routes, route);
        else
            watch_expiry(entity, route->expires_at);
    }
    for (struct neighbor *each = TAILQ_FIRST(&entity->neighbors.by_age), *next; each; each = next) {
        next = TAILQ_NEXT(each, by_age);
        if (each->source != OSI_SOURCE_ESIS)
            continue;
        if (each->expires_at <= now || each->interface == interface)
            neighbors_remove(&entity->neighbors, each);
        else
            watch_expiry(entity, each->expires_at);
    }
}

void discovery_forget_interface(struct entity *entity, struct interface *interface)
{
    interface->suggested_interval = 0;
    sweep(entity, interface, INT64_MIN);
}

static void learn_route(struct entity *entity, const struct nsap *prefix, const struct route *model,
                        int64_t expires_at)
{
    struct route *route = routes_add(&entity->routes, prefix, model);
    if (route) {
        route->updated_at = model->updated_at;
        route->expires_at = expires_at;
        watch_expiry(entity, expires_at);
    }
}

/* The end system that is longest unheard gives way, so that many of them cannot oust a router. */
static void make_room(struct entity *entity)
{
    struct neighbor *victim = NULL;
    for (struct neighbor *each = TAILQ_FIRST(&entity->neighbors.by_age);
         each && (!victim || victim->router); each = TAILQ_NEXT(each, by_age))
        if (each->source == OSI_SOURCE_ESIS && (!victim || !each->router))
            victim = each;
    if (victim)
        discovery_forget(entity, victim);
    entity->routes.discards++;
}

/* A hello, and where and when it was heard. */
struct hearing {
    const struct esis_pdu *pdu;
    struct interface *interface;
    const struct mac *from;
    int64_t now;
};

static void learn_neighbor(struct entity *entity, const struct hearing *hello,
                           const struct nsap *address)
{
    struct neighbors *neighbors = &entity->neighbors;
    int64_t expires_at = hello->now + hello->pdu->holding_time * SECOND;
    struct neighbor *known = neighbors_find(neighbors, hello->interface, address);
    /* An address that has moved may be withdrawn by its old owner after the new one's hello. */
    if (hello->pdu->holding_time == 0 && !(known && mac_equal(&known->mac, hello->from)))
        return;
    if (!known && neighbors->counts[OSI_SOURCE_ESIS] >= DISCOVERY_NEIGHBORS_MAX)
        make_room(entity);
    struct neighbor *neighbor = neighbors_put(neighbors, OSI_SOURCE_ESIS, hello->interface, address,
                                              hello->from, hello->now);
    neighbor->router = hello->pdu->type == ESIS_ROUTER_HELLO;
    neighbor->expires_at = expires_at;
    watch_expiry(entity, expires_at);

    const struct nsap *title = &neighbor->node.key;
    struct route model = route_model(OSI_SOURCE_ESIS, title, hello->interface, title, hello->now);
    learn_route(entity, title, &model, expires_at);
    model.type = ROUTE_REMOTE;
    if (neighbor->router && !entity->forwarding)
        learn_route(entity, &OSI_DEFAULT_PREFIX, &model, expires_at);
    else
        remove_route(entity, &OSI_DEFAULT_PREFIX, neighbor);
}

static void take_suggestion(const struct hearing *hello)
{
    struct interface *interface = hello->interface;
    int64_t interval = hello->pdu->suggested_interval * SECOND;
    interface->suggested_interval = interval < HELLO_INTERVAL_MAX ? interval : HELLO_INTERVAL_MAX;
    if (interface->hello_at > hello->now + interval_of(interface))
        interface->hello_at = hello->now + interval_of(interface);
}

static void receive_hello(struct entity *entity, const struct hearing *hello, bool to_group)
{
    const struct esis_pdu *pdu = hello->pdu;
    bool from_router = pdu->type == ESIS_ROUTER_HELLO;
    bool foreign = false;
    for (size_t i = 0; i < pdu->count; i++) {
        /* One octet is a selector alone, and its title would be the default route's prefix. */
        if (pdu->addresses[i].length == 1 || entity_owns(entity, &pdu->addresses[i]))
            continue;
        learn_neighbor(entity, hello, &pdu->addresses[i]);
        foreign = true;
    }
    if (from_router && !entity->forwarding && pdu->suggested_interval)
        take_suggestion(hello);
    /* The sender may have just started, and know nobody. An answer goes to one system, and so is
     * never answered in turn. */
    if (foreign && to_group && pdu->holding_time && (from_router || entity->forwarding))
        discovery_answer(entity, hello->interface, hello->from, hello->now);
}

/* Only the router that now carries a destination's traffic may redirect it. */
static void receive_redirect(struct entity *entity, const struct hearing *redirect)
{
    const struct esis_pdu *pdu = redirect->pdu;
    struct nsap title = title_of(&pdu->addresses[0]);
    struct hop hop;
    if (entity->forwarding || title.length == 1 || !mac_is_unicast(&pdu->better_mac) ||
        entity_owns(entity, &title) || !output_find_hop(entity, &title, &hop) ||
        hop.interface != redirect->interface || !mac_equal(&hop.mac, redirect->from))
        return;
    remove_route(entity, &title, NULL);
    if (entity->routes.redirect_count >= DISCOVERY_REDIRECTS_MAX) {
        entity->routes.discards++;
        return;
    }
    struct route model =
        route_model(OSI_SOURCE_ESIS, &title, hop.interface,
                    pdu->better_title.length ? &pdu->better_title : &title, redirect->now);
    model.mac = pdu->better_mac;
    model.redirect = true;
    learn_route(entity, &title, &model, redirect->now + pdu->holding_time * SECOND);
}

void discovery_receive(struct entity *entity, struct interface *interface,
                       const struct frame *frame, int64_t now)
{
    struct esis_pdu pdu;
    if (!mac_is_unicast(&frame->source) || !esis_decode(frame->pdu, frame->length, &pdu))
        return;
    struct osi_counters *counters = &entity->counters;
    counters->esh_ins += pdu.type == ESIS_END_SYSTEM_HELLO;
    counters->ish_ins += pdu.type == ESIS_ROUTER_HELLO;
    counters->redirect_ins += pdu.type == ESIS_REDIRECT;
    struct hearing hearing = {&pdu, interface, &frame->source, now};
    if (pdu.type != ESIS_REDIRECT)
        receive_hello(entity, &hearing, mac_is_group(&frame->destination));
    else if (!mac_is_group(&frame->destination))
        receive_redirect(entity, &hearing);
}

void discovery_run(struct entity *entity, int64_t now)
{
    if (entity->cache_deadline <= now)
        sweep(entity, NULL, now);
    for (struct interface *each = entity->interfaces; each; each = each->next) {
        if (each->hello_at > now)
            continue;
        greet(entity, each, audience(entity));
        if (each->hello_gap > interval_of(each))
            each->hello_gap = interval_of(each);
        each->hello_at = entity->address_count ? now + each->hello_gap : CLOCK_NEVER;
        each->hello_gap *= HELLO_GAP_GROWTH;
    }
}

int64_t discovery_deadline(const struct entity *entity)
{
    int64_t deadline = entity->cache_deadline;
    for (const struct interface *each = entity->interfaces; each; each = each->next)
        if (each->hello_at < deadline)
            deadline = each->hello_at;
    return deadline;
}
