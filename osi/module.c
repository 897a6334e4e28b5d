#include "osi/module.h"

#include <linux/capability.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "osi/config.h"
#include "osi/mib/mib.h"

/* The instance. The tree takes it for its first member. */
struct osi {
    struct osi_mib mib;
    struct event_base *loop;
};

struct osi_stack *osi_module_stack(const struct module_host *host)
{
    return ((struct osi *)module_instance(host, &osi_module))->mib.stack;
}

static void log_interface(const struct interface *interface)
{
    struct error error;
    if (interface->link.up && !interface_can_hear(interface, &error))
        log_warning("osi: %s", error.text);
    else if (interface->link.up)
        log_info("osi: interface %s is up", interface->name);
    else
        log_warning("osi: interface %s %s; waiting for it", interface->name,
                    interface_condition(interface));
}

static void on_change(const struct interface *interface, void *context)
{
    struct osi *osi = context;
    if (interface && interface->enabled)
        log_interface(interface);
    osi->mib.tree->generation++;
    if (!interface)
        routing_announce(&osi->mib);
}

/* A socket follows its interface without privilege, but a reload may name another interface. */
static uint64_t capabilities(const void *config)
{
    return ((const struct osi_config *)config)->interface_count ? UINT64_C(1) << CAP_NET_RAW : 0;
}

static bool prepare(void *instance, const void *part, struct error *error)
{
    struct osi_stack *stack = ((struct osi *)instance)->mib.stack;
    const struct osi_config *config = part;
    bool ready = true;
    for (size_t i = 0; ready && i < config->interface_count; i++)
        ready = osi_stack_prepare(stack, osi_stack_interface(stack, config->interfaces[i]), error);
    if (ready)
        return true;
    for (struct interface *each = osi_stack_entity(stack)->interfaces; each; each = each->next)
        if (!each->enabled)
            osi_stack_enable(stack, each, false);
    return error_prefix(error, "osi");
}

static void set_addresses(struct osi_mib *mib, const struct osi_config *config)
{
    struct own_address addresses[OSI_ADDRESSES_MAX];
    for (size_t i = 0; i < config->address_count; i++)
        addresses[i] = (struct own_address){
            .address = config->addresses[i].address,
            .interface = osi_stack_interface(mib->stack, config->addresses[i].interface),
        };
    entity_set_addresses(mib->entity, addresses, config->address_count, clock_now());
}

static void apply(void *instance, void *part)
{
    struct osi_mib *mib = &((struct osi *)instance)->mib;
    struct osi_config *config = part;
    for (struct interface *each = mib->entity->interfaces; each; each = each->next) {
        bool named = osi_config_names(config, each->name);
        if (named && !each->enabled && !each->link.up)
            log_interface(each);
        osi_stack_enable(mib->stack, each, named || (each->adopted && each->enabled));
    }
    entity_set_timers(mib->entity, &config->timers, clock_now());
    set_addresses(mib, config);
    entity_set_forwarding(mib->entity, config->forwarding, clock_now());
    osi_stack_set_routes(mib->stack, OSI_SOURCE_FILE, config->routes, config->route_count);
    osi_config_release(config);
    alloc_trim(); /* a large file leaves holes in the heap */
}

static void close_osi(void *instance)
{
    osi_stack_destroy(((struct osi *)instance)->mib.stack);
    free(instance);
}

static void *open_osi(const struct module_host *host, void *config, struct error *error)
{
    struct osi_stack *stack = osi_stack_create(host->loop, error);
    if (!stack)
        return NULL;
    struct osi *osi = alloc_zero(1, sizeof *osi);
    osi->mib =
        (struct osi_mib){.tree = host->tree, .stack = stack, .entity = osi_stack_entity(stack)};
    osi->loop = host->loop;
    if (!prepare(osi, config, error)) {
        close_osi(osi);
        return NULL;
    }
    apply(osi, config);
    return osi;
}

static bool start(void *instance, struct error *error)
{
    struct osi *osi = instance;
    /* These lie under `osi`, which the agent has bound to another module. */
    tree_bind(&all_routes_node, &osi->mib);
    tree_bind(&interfaces_node, &osi->mib);
    if (!route_edits_restore(&osi->mib, error) || !translation_restore(&osi->mib, error))
        return false;
    routing_announce_start(&osi->mib, osi->loop);
    osi_stack_observe(osi->mib.stack, on_change, osi);
    return true;
}

/* Neighbours are told at once, and need not wait out the holding time. */
static void stop(void *instance)
{
    struct osi_mib *mib = &((struct osi *)instance)->mib;
    routing_announce_stop(mib);
    entity_set_addresses(mib->entity, NULL, 0, clock_now());
    osi_stack_settle(mib->stack);
}

const struct module osi_module = {
    .name = "osi",
    .directives = osi_directives,
    .objects = (struct tree_node *const[]){&clns_node, NULL},
    .events = (const struct tree_event_type *const[]){&route_changed_event, NULL},
    .config_size = sizeof(struct osi_config),
    .config_release = osi_config_release,
    .config_check = osi_config_check,
    .capabilities = capabilities,
    .open = open_osi,
    .start = start,
    .may_reload = prepare,
    .reload = apply,
    .stop = stop,
    .close = close_osi,
};
