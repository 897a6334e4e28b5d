#include "osi/discovery.h"

#include <stdlib.h>

#include "base/clock.h"
#include "osi/hellos.h"

#define EXPIRY_STEP (SECOND / 10) /* so that a full cache is not swept for each entry */
#define SAME_HELLO (SECOND / 10)  /* PDUs so close together are parts or copies of one hello */
#define BURST_GAP_SLACK (SECOND / 40)
#define ANSWER_PAUSE SECOND /* between answers to a system that has not asked */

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
        .holding_time = entity->timers.redirect_time,
        .count = 1,
        .addresses = {pdu->destination},
        .better_mac = hop->mac,
        .better_title = title_same(&hop->title, &pdu->destination) ? (struct nsap){0} : hop->title,
    };
    hellos_send_pdu(entity, hop->interface, &sender->mac, &redirect);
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
    const struct mac *group; /* to which it was sent, or NULL */
    int64_t now;
};

static bool has_moved(const struct neighbor *neighbor, const struct mac *mac)
{
    return neighbor->source == OSI_SOURCE_ESIS && !mac_equal(&neighbor->mac, mac);
}

/* NULL where the hello is not heeded. */
static struct neighbor *learn_neighbor(struct entity *entity, const struct hearing *hello,
                                       const struct nsap *address)
{
    struct neighbors *neighbors = &entity->neighbors;
    bool router = hello->pdu->type == ESIS_ROUTER_HELLO;
    struct neighbor *known = neighbors_find(neighbors, hello->interface, address);
    /* An address that has moved may be withdrawn by its old owner after the new one's hello. */
    if (hello->pdu->holding_time == 0 && !(known && mac_equal(&known->mac, hello->from)))
        return NULL;
    if (!known && neighbors->counts[OSI_SOURCE_ESIS] >= DISCOVERY_NEIGHBORS_MAX)
        make_room(entity);
    bool is_new = !known || known->expires_at <= hello->now || known->router != router ||
                  has_moved(known, hello->from);
    struct neighbor *neighbor = neighbors_put(neighbors, OSI_SOURCE_ESIS, hello->interface, address,
                                              hello->from, hello->now);
    if (is_new) {
        neighbor->router = router;
        neighbor->selector_count = 0;
        neighbor->hellos = (struct hello_history){.heard_at = hello->now, .owed = true};
    }
    neighbors_hold(neighbors, neighbor, address, hello->now + hello->pdu->holding_time * SECOND,
                   hello->now);
    int64_t expires_at = neighbor->expires_at;
    watch_expiry(entity, expires_at);

    const struct nsap *title = &neighbor->node.key;
    struct route model = route_model(OSI_SOURCE_ESIS, title, hello->interface, title, hello->now);
    learn_route(entity, title, &model, expires_at);
    model.type = ROUTE_REMOTE;
    if (neighbor->router && !entity->forwarding)
        learn_route(entity, &OSI_DEFAULT_PREFIX, &model, expires_at);
    else
        remove_route(entity, &OSI_DEFAULT_PREFIX, neighbor);
    return neighbor;
}

/* A system that has restarted either asks, or sends a hello well ahead of its beat. */
static bool may_have_restarted(struct hello_history *history, const struct hearing *hello)
{
    int64_t gap = hello->now - history->heard_at;
    int64_t since_answer = hello->now - history->answered_at;
    if (hello->pdu->asks)
        return since_answer >= SAME_HELLO;
    /* An older hempd does not ask, but its first two hellos are always this far apart. */
    bool bursting = llabs(gap - HELLOS_FIRST_GAP) < BURST_GAP_SLACK;
    bool began_burst = bursting && !history->bursting && since_answer > gap;
    history->bursting = bursting;
    history->heard_at = hello->now;
    if (gap < SAME_HELLO)
        return false;
    bool early = gap < history->gap / 2;
    history->gap = gap;
    return began_burst || (early && since_answer >= ANSWER_PAUSE);
}

/* An end system hears the hellos to routers only to keep up with the systems that it talks to. */
static bool is_of_interest(const struct entity *entity, const struct hearing *hello,
                           const struct nsap *address)
{
    if (entity->forwarding || !hello->group || !mac_equal(hello->group, &mac_all_routers))
        return true;
    if (hello->pdu->type == ESIS_ROUTER_HELLO)
        return hello->pdu->asks;
    const struct neighbor *known = neighbors_find(&entity->neighbors, hello->interface, address);
    if (known)
        return known->source == OSI_SOURCE_ESIS;
    struct nsap title = title_of(address);
    const struct route *redirect = routes_find_from(&entity->routes, &title, OSI_SOURCE_ESIS);
    return redirect && redirect->interface == hello->interface &&
           title_same(&redirect->next_hop, address) && !mac_equal(&redirect->mac, hello->from);
}

/* Returns whether the hello was for this system. */
static bool receive_hello(struct entity *entity, const struct hearing *hello)
{
    const struct esis_pdu *pdu = hello->pdu;
    bool from_router = pdu->type == ESIS_ROUTER_HELLO;
    /* An answer goes to one system, and so is never answered in turn. */
    bool answerable = hello->group && pdu->holding_time && (from_router || entity->forwarding);
    bool answered = false;
    bool for_us = false;
    for (const struct nsap *address = pdu->addresses; address < pdu->addresses + pdu->count;
         address++) {
        if (!is_of_interest(entity, hello, address))
            continue;
        for_us = true;
        /* One octet is a selector alone, and its title would be the default route's prefix. */
        struct neighbor *neighbor = address->length == 1 || entity_owns(entity, address)
                                        ? NULL
                                        : learn_neighbor(entity, hello, address);
        if (!neighbor)
            continue;
        struct hello_history *history = &neighbor->hellos;
        if (from_router && !entity->forwarding) {
            history->suggested_interval = pdu->suggested_interval;
            hellos_retime(entity, hello->interface, hello->now);
        }
        history->owed = answerable && (may_have_restarted(history, hello) || history->owed);
        if (history->owed &&
            (answered || hellos_answer(entity, hello->interface, hello->from, hello->now))) {
            answered = true;
            history->owed = false;
            history->answered_at = hello->now;
        }
    }
    return for_us;
}

void discovery_offer_router(struct entity *entity, struct interface *interface,
                            const struct osi_delivery *query)
{
    struct neighbor *sender = neighbors_find(&entity->neighbors, interface, &query->pdu->source);
    if (sender && !sender->router && mac_equal(&sender->mac, &query->origin.mac) &&
        query->time - sender->hellos.answered_at >= SAME_HELLO &&
        hellos_answer(entity, interface, &sender->mac, query->time))
        sender->hellos.answered_at = query->time;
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
    const struct mac *group = mac_is_group(&frame->destination) ? &frame->destination : NULL;
    struct hearing hearing = {&pdu, interface, &frame->source, group, now};
    if (pdu.type == ESIS_REDIRECT) {
        entity->counters.redirect_ins++;
        if (!group)
            receive_redirect(entity, &hearing);
    } else if (receive_hello(entity, &hearing)) {
        ++*(pdu.type == ESIS_ROUTER_HELLO ? &entity->counters.ish_ins : &entity->counters.esh_ins);
    }
}

void discovery_expire(struct entity *entity, int64_t now)
{
    if (entity->cache_deadline <= now)
        sweep(entity, NULL, now);
}
