#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/random.h"
#include "osi/control.h"
#include "osi/hellos.h"
#include "osi/links.h"
#include "osi/port.h"

struct osi_stack {
    struct entity entity;
    struct event_base *loop;
    struct links *links;
    struct port *jumbo_port; /* opened with the first other */
    struct event *timer;
    int64_t timer_at;
    osi_observer_fn *observer;
    void *observer_context;
};

void osi_stack_settle(struct osi_stack *stack)
{
    struct entity *entity = &stack->entity;
    for (struct interface *each = entity->interfaces; each; each = each->next)
        if (each->port)
            entity->counters.out_discards += (uint32_t)port_flush(each->port);
    int64_t deadline = entity_deadline(entity);
    if (deadline != stack->timer_at) {
        stack->timer_at = deadline;
        loop_timer_at(stack->timer, deadline);
    }
    if ((entity->routes.changes.count || entity->neighbors.changed) && stack->observer)
        stack->observer(NULL, stack->observer_context);
}

static void transmit(struct interface *interface, const struct frame *frame, void *context UNUSED)
{
    port_queue(interface->port, frame);
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct osi_stack *stack = context;
    stack->timer_at = CLOCK_NEVER;
    entity_run(&stack->entity, clock_now());
    osi_stack_settle(stack);
}

static void on_frames(const struct frame *frames, size_t count, void *context)
{
    struct entity *entity = context;
    int64_t now = clock_now();
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && frames[end].index == frames[first].index)
            end++;
        struct interface *interface = entity_interface_at(entity, frames[first].index);
        if (interface && !interface->loopback)
            entity_receive(entity, interface, frames + first, end - first, now);
    }
}

static void on_port_ready(struct port *port, void *context)
{
    struct osi_stack *stack = context;
    uint32_t dropped = (uint32_t)port_read(port, on_frames, &stack->entity);
    stack->entity.counters.in_receives += dropped;
    stack->entity.counters.in_discards += dropped;
    osi_stack_settle(stack);
}

/* Brings an interface and its socket up to date. Returns whether its condition changed. */
static bool refresh(struct osi_stack *stack, struct interface *interface)
{
    struct link_state link;
    struct error error;
    if (interface->loopback || !links_query(stack->links, interface->name, &link))
        return false;
    if (interface->port && link.up && !port_bind(interface->port, link.index, &error)) {
        log_warning("osi: interface %s: %s", interface->name, error.text);
        link.up = false;
    }
    bool changed = link.up != interface->link.up || link.index != interface->link.index ||
                   strcmp(link.master, interface->link.master) != 0;
    entity_set_link(&stack->entity, interface, &link, clock_now());
    return changed;
}

static void on_links_changed(void *context)
{
    struct osi_stack *stack = context;
    for (struct interface *each = stack->entity.interfaces; each; each = each->next)
        if (refresh(stack, each) && stack->observer)
            stack->observer(each, stack->observer_context);
    osi_stack_settle(stack);
}

struct osi_stack *osi_stack_create(struct event_base *loop, struct error *error)
{
    struct osi_stack *stack = alloc_zero(1, sizeof *stack);
    stack->links = links_open(loop, on_links_changed, stack, error);
    if (!stack->links) {
        free(stack);
        return NULL;
    }
    entity_init(&stack->entity, transmit, stack, random_seed());
    stack->loop = loop;
    stack->timer = evtimer_new(loop, on_timer, stack);
    stack->timer_at = CLOCK_NEVER;
    return stack;
}

void osi_stack_destroy(struct osi_stack *stack)
{
    if (!stack)
        return;
    for (struct interface *each = stack->entity.interfaces; each; each = each->next)
        port_close(each->port);
    port_close(stack->jumbo_port);
    entity_release(&stack->entity);
    event_free(stack->timer);
    links_close(stack->links);
    free(stack);
}

void osi_stack_observe(struct osi_stack *stack, osi_observer_fn *observer, void *context)
{
    stack->observer = observer;
    stack->observer_context = context;
}

struct entity *osi_stack_entity(struct osi_stack *stack)
{
    return &stack->entity;
}

struct interface *osi_stack_interface(struct osi_stack *stack, const char *name)
{
    struct interface *interface = entity_find_interface(&stack->entity, name);
    if (!interface) {
        interface = entity_interface(&stack->entity, name);
        refresh(stack, interface);
    }
    return interface;
}

bool osi_stack_prepare(struct osi_stack *stack, struct interface *interface, struct error *error)
{
    if (interface->loopback || interface->port)
        return true;
    if (!stack->jumbo_port)
        stack->jumbo_port = port_open_jumbo(stack->loop, on_port_ready, stack, error);
    if (stack->jumbo_port)
        interface->port = port_open(stack->loop, on_port_ready, stack, error);
    return interface->port || error_prefix(error, "interface %s", interface->name);
}

void osi_stack_enable(struct osi_stack *stack, struct interface *interface, bool enabled)
{
    if (interface->loopback)
        return;
    struct error error;
    refresh(stack, interface);
    if (enabled && !interface->enabled && !interface_can_hear(interface, &error))
        log_warning("osi: %s", error.text);
    entity_enable(&stack->entity, interface, enabled, clock_now());
    osi_stack_settle(stack);
    if (!enabled) {
        port_close(interface->port);
        interface->port = NULL;
    }
}

bool osi_stack_attach(struct osi_stack *stack, const char *interface, const struct nsap *address,
                      struct error *error)
{
    struct own_address own = {.address = *address};
    if (strlen(interface) < IF_NAMESIZE)
        own.interface = osi_stack_interface(stack, interface);
    if (!own.interface || !own.interface->link.index)
        return error_set(error, "this host has no interface \"%s\"", interface);
    if (!own.interface->link.up)
        return error_set(error, "interface %s %s", interface, interface_condition(own.interface));
    if (!interface_can_hear(own.interface, error) ||
        !osi_stack_prepare(stack, own.interface, error))
        return false;
    entity_set_addresses(&stack->entity, &own, 1, clock_now());
    osi_stack_enable(stack, own.interface, true);
    entity_run(&stack->entity, clock_now());
    osi_stack_settle(stack);
    return true;
}

bool osi_stack_has_address(const struct osi_stack *stack)
{
    return stack->entity.address_count > 0;
}

void osi_stack_listen(struct osi_stack *stack, struct osi_listener *listener)
{
    entity_listen(&stack->entity, listener);
}

void osi_stack_unlisten(struct osi_stack *stack, struct osi_listener *listener)
{
    entity_unlisten(&stack->entity, listener);
}

void osi_stack_overhear(struct osi_stack *stack, osi_overhear_fn *function, void *context)
{
    stack->entity.overhear = function;
    stack->entity.overhear_context = context;
}

bool osi_stack_send(struct osi_stack *stack, struct clnp_pdu *pdu, const struct osi_origin *origin,
                    struct clnp_fault *fault)
{
    bool sent = output_send(&stack->entity, pdu, origin, fault);
    if (!sent && fault->reason == CLNP_UNREACHABLE)
        hellos_query(&stack->entity, &pdu->destination, clock_now());
    osi_stack_settle(stack);
    return sent;
}

bool osi_stack_path(struct osi_stack *stack, const struct nsap *destination, struct osi_path *path)
{
    const struct entity *entity = &stack->entity;
    struct hop hop;
    if (entity_owns(entity, destination)) {
        *path = (struct osi_path){.source = *destination, .local = true};
        return true;
    }
    if (!entity->address_count || !output_find_hop(entity, destination, &hop))
        return false;
    *path = (struct osi_path){
        .source = *entity_address_on(entity, hop.interface),
        .interface = hop.interface->link.index,
        .own_mac = hop.interface->link.mac,
        .next_mac = hop.mac,
        .pdu_max = hop.interface->link.pdu_max,
    };
    return true;
}

/* Runs CLNP on the interfaces that IS-IS routes name. One that cannot is warned of once. */
static void adopt_interfaces(struct osi_stack *stack, const struct osi_route *routes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        osi_stack_interface(stack, routes[i].interface);
    for (struct interface *each = stack->entity.interfaces; each; each = each->next) {
        bool warned = each->adopted;
        each->adopted = false;
        for (size_t i = 0; i < count && !each->adopted; i++)
            each->adopted = strcmp(routes[i].interface, each->name) == 0;
        struct error error;
        if (!each->adopted || each->enabled)
            continue;
        if (osi_stack_prepare(stack, each, &error))
            osi_stack_enable(stack, each, true);
        else if (!warned)
            log_warning("osi: %s", error.text);
    }
}

void osi_stack_set_routes(struct osi_stack *stack, enum osi_source source,
                          const struct osi_route *routes, size_t count)
{
    if (source == OSI_SOURCE_ISIS)
        adopt_interfaces(stack, routes, count);
    entity_set_routes(&stack->entity, source, routes, count, clock_now());
    osi_stack_settle(stack);
}

bool osi_stack_neighbor(struct osi_stack *stack, const char *interface, const struct mac *mac,
                        struct nsap *title)
{
    const struct interface *found = entity_find_interface(&stack->entity, interface);
    const struct neighbor *neighbor =
        found ? neighbors_find_mac(&stack->entity.neighbors, found, mac) : NULL;
    if (neighbor)
        *title = neighbor->node.key;
    return neighbor != NULL;
}
