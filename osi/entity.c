#include "osi/entity.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/text.h"
#include "osi/discovery.h"
#include "osi/hellos.h"
#include "osi/input.h"
#include "osi/output.h"

/* For each of error reports, answering hellos and redirects. */
#define CONTROL_PDUS_A_SECOND 100
#define CONTROL_PDUS_BURST 50
#define QUERIES_A_SECOND 10

static void address_key(const void *row, struct tree_key *key)
{
    const struct nsap *address = &((const struct own_address *)row)->address;
    tree_key_add_octets(key, address->octets, address->length);
}

static void interface_key(const void *row, struct tree_key *key)
{
    const char *name = ((const struct interface *)row)->name;
    tree_key_add_octets(key, (const uint8_t *)name, strlen(name));
}

void entity_init(struct entity *entity, entity_transmit_fn *transmit, void *context, uint64_t seed)
{
    struct throttle throttle = {.interval = SECOND / CONTROL_PDUS_A_SECOND,
                                .burst = CONTROL_PDUS_BURST};
    *entity = (struct entity){
        .transmit = transmit,
        .context = context,
        .default_lifetime = ENTITY_LIFETIME_DEFAULT,
        .timers = ESIS_TIMERS_DEFAULT,
        .interface_rows = TREE_ROWS(struct interface, row, interface_key),
        .titles.seed = seed,
        .address_rows = TREE_ROWS(struct own_address, link, address_key),
        .cache_deadline = CLOCK_NEVER,
        .reassembly = {.failed = input_reassembly_failed, .context = entity},
        .last_unit_id = (uint16_t)seed,
        .error_throttle = throttle,
        .answer_throttle = throttle,
        .redirect_throttle = throttle,
        .query_throttle = {.interval = SECOND / QUERIES_A_SECOND, .burst = CONTROL_PDUS_BURST},
    };
    routes_init(&entity->routes, &entity->neighbors, seed);
    neighbors_init(&entity->neighbors, seed);
    STAILQ_INIT(&entity->looped);

    struct interface *loopback = entity_interface(entity, LOOPBACK_NAME);
    loopback->loopback = loopback->enabled = true;
    loopback->link = (struct link_state){.index = LOOPBACK_INDEX, .up = true};
}

void entity_release(struct entity *entity)
{
    for (struct looped_pdu *looped; (looped = output_take_looped(entity));)
        free(looped);
    reassembly_release(&entity->reassembly);
    neighbors_release(&entity->neighbors);
    routes_release(&entity->routes);
    hash_release(&entity->titles);
    free(entity->addresses);
    for (struct interface *each = entity->interfaces, *next; each; each = next) {
        next = each->next;
        free(each);
    }
}

struct interface *entity_find_interface(const struct entity *entity, const char *name)
{
    struct interface *interface = entity->interfaces;
    while (interface && strcmp(interface->name, name) != 0)
        interface = interface->next;
    return interface;
}

struct interface *entity_interface(struct entity *entity, const char *name)
{
    struct interface **place = &entity->interfaces;
    for (; *place; place = &(*place)->next)
        if (strcmp((*place)->name, name) == 0)
            return *place;
    *place = alloc_zero(1, sizeof **place);
    text_copy((*place)->name, sizeof(*place)->name, name);
    (*place)->hello_at = CLOCK_NEVER;
    tree_rows_insert(&entity->interface_rows, *place);
    return *place;
}

struct interface *entity_interface_at(const struct entity *entity, unsigned index)
{
    struct interface *interface = index ? entity->interfaces : NULL;
    while (interface && interface->link.index != index)
        interface = interface->next;
    return interface;
}

static void restart_interface(struct entity *entity, struct interface *interface, int64_t now)
{
    discovery_forget_interface(entity, interface);
    routes_note_interface(&entity->routes, interface);
    entity->neighbors.changed = true;
    hellos_start(interface, now);
}

void entity_set_link(struct entity *entity, struct interface *interface,
                     const struct link_state *link, int64_t now)
{
    struct link_state old = interface->link;
    interface->link = *link;
    interface->new_mac |= old.index && link->index && !mac_equal(&old.mac, &link->mac);
    if (old.up != link->up || old.index != link->index)
        restart_interface(entity, interface, now);
    else if (!mac_equal(&old.mac, &link->mac))
        hellos_start(interface, now);
    if (old.index != link->index)
        neighbors_relist(&entity->neighbors, interface);
}

void entity_enable(struct entity *entity, struct interface *interface, bool enabled, int64_t now)
{
    if (interface->enabled == enabled)
        return;
    if (!enabled)
        hellos_withdraw(entity, interface, NULL, 0);
    interface->enabled = enabled;
    restart_interface(entity, interface, now);
}

void entity_set_forwarding(struct entity *entity, bool forwarding, int64_t now)
{
    if (entity->forwarding == forwarding)
        return;
    /* End systems do not hear each other's hellos, and would go on using a former router. */
    for (struct interface *each = entity->interfaces; each && !forwarding; each = each->next)
        hellos_withdraw(entity, each, NULL, 0);
    entity->forwarding = forwarding;
    for (struct interface *each = entity->interfaces; each; each = each->next) {
        discovery_forget_interface(entity, each);
        hellos_start(each, now);
    }
}

void entity_set_timers(struct entity *entity, const struct esis_timers *timers, int64_t now)
{
    if (memcmp(&entity->timers, timers, sizeof *timers) == 0)
        return;
    entity->timers = *timers;
    for (struct interface *each = entity->interfaces; each; each = each->next)
        hellos_start(each, now);
}

static bool same_addresses(const struct entity *entity, const struct own_address *addresses,
                           size_t count)
{
    for (size_t i = 0; count == entity->address_count && i < count; i++)
        if (!nsap_equal(&addresses[i].address, &entity->addresses[i].address) ||
            addresses[i].interface != entity->addresses[i].interface)
            return false;
    return count == entity->address_count;
}

void entity_set_addresses(struct entity *entity, const struct own_address *addresses, size_t count,
                          int64_t now)
{
    if (same_addresses(entity, addresses, count))
        return;
    struct own_address *fresh = alloc_zero(count + 1, sizeof *fresh);
    hash_release(&entity->titles);
    entity->address_rows.root = NULL;
    for (size_t i = 0; i < count; i++) {
        fresh[i] = addresses[i];
        fresh[i].node.key = title_of(&fresh[i].address);
        hash_insert(&entity->titles, &fresh[i].node);
        tree_rows_insert(&entity->address_rows, &fresh[i]);
    }
    for (struct interface *each = entity->interfaces; each; each = each->next) {
        hellos_withdraw(entity, each, fresh, count);
        hellos_start(each, now);
    }
    free(entity->addresses);
    entity->addresses = fresh;
    entity->address_count = count;
}

static void add_route(struct entity *entity, enum osi_source source, const struct osi_route *given,
                      int64_t now)
{
    struct interface *interface = entity_interface(entity, given->interface);
    struct route model = route_model(source, &given->prefix, interface, &given->next_hop, now);
    model.metrics[0] = given->metric;
    if (source == OSI_SOURCE_FILE && given->next_hop.length && mac_is_unicast(&given->mac))
        neighbors_put(&entity->neighbors, source, interface, &given->next_hop, &given->mac, now);
    else
        model.mac = given->mac;
    struct route *route = routes_add(&entity->routes, &given->prefix, &model);
    if (route)
        route->stale = false;
}

static void remove_stale(struct entity *entity, enum osi_source source)
{
    for (struct route *route = LIST_FIRST(&entity->routes.of_source[source]), *next; route;
         route = next) {
        next = LIST_NEXT(route, of_source);
        if (route->stale)
            routes_remove(&entity->routes, route);
    }
    for (struct neighbor *each = TAILQ_FIRST(&entity->neighbors.by_age), *next; each; each = next) {
        next = TAILQ_NEXT(each, by_age);
        if (each->stale)
            neighbors_remove(&entity->neighbors, each);
    }
}

void entity_set_routes(struct entity *entity, enum osi_source source,
                       const struct osi_route *routes, size_t count, int64_t now)
{
    for (struct route *route = LIST_FIRST(&entity->routes.of_source[source]); route;
         route = LIST_NEXT(route, of_source))
        route->stale = true;
    for (struct neighbor *each = TAILQ_FIRST(&entity->neighbors.by_age); each;
         each = TAILQ_NEXT(each, by_age))
        each->stale = each->source == source;
    for (size_t i = 0; i < count; i++)
        add_route(entity, source, &routes[i], now);
    remove_stale(entity, source);
}

bool entity_owns(const struct entity *entity, const struct nsap *address)
{
    struct nsap title = title_of(address);
    return hash_find(&entity->titles, &title, title.length) != NULL;
}

bool entity_in_area(const struct entity *entity, const struct nsap *address)
{
    for (size_t i = 0; i < entity->address_count; i++)
        if (title_same_area(&entity->addresses[i].address, address))
            return true;
    return false;
}

const struct nsap *entity_address_on(const struct entity *entity, const struct interface *interface)
{
    for (size_t i = 0; i < entity->address_count; i++)
        if (entity->addresses[i].interface == interface)
            return &entity->addresses[i].address;
    return entity->address_count ? &entity->addresses[0].address : NULL;
}

void entity_listen(struct entity *entity, struct osi_listener *listener)
{
    listener->next = entity->listeners;
    entity->listeners = listener;
}

void entity_unlisten(struct entity *entity, struct osi_listener *listener)
{
    if (entity->next_listener == listener)
        entity->next_listener = listener->next;
    struct osi_listener **place = &entity->listeners;
    while (*place && *place != listener)
        place = &(*place)->next;
    if (*place)
        *place = listener->next;
}

/* A network card lets through more group addresses than were asked for. */
static bool is_for_us(const struct entity *entity, const struct interface *interface,
                      const struct frame *frame)
{
    const struct mac *to = &frame->destination;
    static const struct mac broadcast = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
    return mac_equal(to, &interface->link.mac) || mac_equal(to, &mac_all_end_systems) ||
           ((entity->forwarding || frame->pdu[0] == NLPID_ESIS) &&
            mac_equal(to, &mac_all_routers)) ||
           mac_equal(to, &broadcast);
}

static void receive(struct entity *entity, struct interface *interface, const struct frame *frame,
                    int64_t now)
{
    if (frame->pdu[0] == NLPID_ISIS && entity->overhear && interface->enabled)
        entity->overhear(frame->pdu, frame->length, entity->overhear_context);
    if (!interface_is_usable(interface) || !is_for_us(entity, interface, frame) ||
        mac_is_group(&frame->source))
        return;
    if (frame->pdu[0] == NLPID_CLNP)
        input_receive(entity, interface, frame, now);
    else if (frame->pdu[0] == NLPID_ESIS)
        discovery_receive(entity, interface, frame, now);
    else if (frame->pdu[0] != NLPID_ISIS)
        entity->counters.in_unknown_network++;
}

static void prefetch_routes(const struct routes *routes, const struct frame *frames, size_t count)
{
    struct nsap destinations[ROUTES_PREFETCH_MAX];
    size_t found = 0;
    for (size_t i = 0; i < count && found < COUNT_OF(destinations); i++)
        found += clnp_peek_destination(frames[i].pdu, frames[i].length, &destinations[found]);
    routes_prefetch(routes, destinations, found);
}

void entity_receive(struct entity *entity, struct interface *interface, const struct frame *frames,
                    size_t count, int64_t now)
{
    if (entity->forwarding && routes_outgrow_cache(&entity->routes))
        prefetch_routes(&entity->routes, frames, count);
    for (size_t i = 0; i < count; i++)
        receive(entity, interface, &frames[i], now);
}

void entity_run(struct entity *entity, int64_t now)
{
    discovery_expire(entity, now);
    hellos_run(entity, now);
    reassembly_expire(&entity->reassembly, now);
    input_run_loopback(entity, now);
}

int64_t entity_deadline(const struct entity *entity)
{
    if (!STAILQ_EMPTY(&entity->looped))
        return 0;
    return min_of(min_of(entity->cache_deadline, hellos_deadline(entity)),
                  reassembly_deadline(&entity->reassembly));
}
