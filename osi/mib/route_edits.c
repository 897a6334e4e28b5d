/* What managers do to clnpRoutingTable. A manager has at most one route to a prefix, and it hides
 * those of the other sources. Changing another source's route makes a manager's copy of it. */
#include <stdlib.h>

#include "base/clock.h"
#include "osi/mib/mib.h"
#include "tree/store.h"

#define SECTION "osiRoutes"
#define MANAGER_ROUTES_MAX 100000

struct plan {
    struct nsap prefix;
    struct route route;
    bool removes;
    bool grows; /* it is the manager's first route to the prefix */
};

static struct route *manager_route(const struct osi_mib *mib, const struct nsap *prefix)
{
    return routes_find_from(&mib->entity->routes, prefix, OSI_SOURCE_MANAGER);
}

/* Where the manager names none: the next hop's interface, or else the only one. */
static struct interface *guess_interface(const struct entity *entity, const struct nsap *next_hop)
{
    const struct neighbor *neighbor = neighbors_find(&entity->neighbors, NULL, next_hop);
    if (neighbor)
        return neighbor->interface;
    struct interface *only = entity_find_interface(entity, LOOPBACK_NAME);
    for (struct interface *each = entity->interfaces; each; each = each->next) {
        if (!each->enabled || each->loopback)
            continue;
        if (!only->loopback)
            return NULL;
        only = each;
    }
    return only;
}

static bool plan_next_hop(const struct osi_mib *mib, const struct tree_edit *edit,
                          const struct route *old, struct plan *plan, struct tree_refusal *refusal)
{
    const struct tree_value *title = tree_edit_value(edit, ROUTE_NEXT_HOP);
    const struct tree_value *index = tree_edit_value(edit, ROUTE_IF_INDEX);
    struct nsap next_hop;
    if (title)
        nsap_set(&next_hop, title->octets, title->length);
    else if (old)
        next_hop = old->next_hop;
    else
        return tree_refuse(refusal, TREE_INCONSISTENT, 0, "a new route needs clnpRouteNextHop");

    struct interface *interface = old ? old->interface : guess_interface(mib->entity, &next_hop);
    if (index && !(interface = mib_interface(mib, index->number, ROUTE_IF_INDEX, refusal)))
        return false;
    if (!interface)
        return tree_refuse(refusal, TREE_INCONSISTENT, 0,
                           "the next hop is not a known neighbour; give clnpRouteIfIndex");
    plan->route = route_model(OSI_SOURCE_MANAGER, &plan->prefix, interface, &next_hop, clock_now());
    if (old && interface == old->interface && nsap_equal(&next_hop, &old->next_hop)) {
        plan->route.mac = old->mac;
        plan->route.type = old->type;
    }
    return true;
}

static bool is_manager_protocol(int64_t protocol)
{
    return protocol == PROTOCOL_NETMGMT || protocol == PROTOCOL_IDRP || protocol == PROTOCOL_OTHER;
}

static bool plan_setting(const struct tree_setting *setting, struct route *route,
                         struct tree_refusal *refusal)
{
    int64_t number = setting->value.number;
    switch (setting->leaf->number) {
    case ROUTE_DEST:
    case ROUTE_IF_INDEX:
    case ROUTE_NEXT_HOP:
        break;
    case ROUTE_TYPE:
        route->type = (uint8_t)number;
        break;
    case ROUTE_PROTO:
        if (!is_manager_protocol(number))
            return tree_refuse(refusal, TREE_WRONG_VALUE, ROUTE_PROTO,
                               "a manager's route is marked netmgmt, idrp or other");
        route->protocol = (uint8_t)number;
        break;
    case ROUTE_AGE:
        route->updated_at -= number * SECOND;
        break;
    default:
        route->metrics[route_metric_of(setting->leaf->number)] = (int32_t)number;
    }
    return true;
}

static bool plan_route(const struct osi_mib *mib, const struct tree_edit *edit, struct plan *plan,
                       struct tree_refusal *refusal)
{
    const struct route *own = manager_route(mib, &plan->prefix);
    const struct route *old = !edit->row ? NULL
                              : own      ? own
                                         : routes_best(&mib->entity->routes, edit->row);
    if (!plan_next_hop(mib, edit, old, plan, refusal))
        return false;
    if (old)
        memcpy(plan->route.metrics, old->metrics, sizeof old->metrics);
    if (own)
        plan->route.protocol = own->protocol;
    for (size_t i = 0; i < edit->count; i++)
        if (!plan_setting(&edit->settings[i], &plan->route, refusal))
            return false;
    plan->grows = !own;
    if (plan->grows && mib->manager_routes + mib->planned_routes >= MANAGER_ROUTES_MAX)
        return tree_refuse(refusal, TREE_LIMIT, 0, "managers may set at most %d routes",
                           MANAGER_ROUTES_MAX);
    return true;
}

/* A route may be created over another source's, which it then hides. */
static bool plan_prefix(const struct osi_mib *mib, const struct tree_txn *txn,
                        struct tree_edit *edit, struct plan *plan, struct tree_refusal *refusal)
{
    if (edit->row) {
        plan->prefix = ((const struct destination *)edit->row)->node.key;
        return mib_keeps_index(edit, refusal);
    }
    const struct tree_value *prefix = tree_edit_value(edit, ROUTE_DEST);
    if (!prefix)
        return tree_refuse(refusal, TREE_INCONSISTENT, 0, "a new route needs clnpRouteDest");
    nsap_set(&plan->prefix, prefix->octets, prefix->length);
    edit->key.length = 0;
    tree_key_add_octets(&edit->key, prefix->octets, prefix->length);
    char text[NSAP_TEXT_SIZE];
    if (plan->removes)
        return tree_refuse(refusal, TREE_NO_ROW, ROUTE_TYPE,
                           "there is no route to %s to invalidate",
                           nsap_format(&plan->prefix, text));
    if (manager_route(mib, &plan->prefix))
        return tree_refuse(refusal, TREE_INCONSISTENT, ROUTE_DEST,
                           "a manager has already set a route to %s; change or delete that one",
                           nsap_format(&plan->prefix, text));
    return mib_key_is_free(txn, edit, ROUTE_DEST, refusal);
}

static json_t *record_of(const struct route *route)
{
    char next_hop[NSAP_TEXT_SIZE];
    char mac[MAC_TEXT_SIZE];
    const int32_t *metrics = route->metrics;
    return json_pack("{ss ss* ss* si si s[iiiii]}", "interface", route->interface->name, "nextHop",
                     route->next_hop.length ? nsap_format(&route->next_hop, next_hop) : NULL, "mac",
                     mac_is_unicast(&route->mac) ? mac_format(&route->mac, mac) : NULL, "type",
                     route->type, "proto", route->protocol, "metrics", metrics[0], metrics[1],
                     metrics[2], metrics[3], metrics[4]);
}

static bool prepare(void *context, struct tree_txn *txn, struct tree_edit *edit,
                    struct tree_refusal *refusal)
{
    struct osi_mib *mib = context;
    const struct tree_value *type = tree_edit_value(edit, ROUTE_TYPE);
    struct plan plan = {.removes =
                            edit->action == TREE_DELETE || (type && type->number == ROUTE_INVALID)};
    if (!plan_prefix(mib, txn, edit, &plan, refusal) ||
        (!plan.removes && !plan_route(mib, edit, &plan, refusal)))
        return false;
    char key[NSAP_TEXT_SIZE];
    if (txn->tree->store && (!plan.removes || manager_route(mib, &plan.prefix)))
        tree_txn_save(txn, SECTION, nsap_format(&plan.prefix, key),
                      plan.removes ? NULL : record_of(&plan.route));
    mib->planned_routes += plan.grows;
    edit->plan = memcpy(alloc_zero(1, sizeof plan), &plan, sizeof plan);
    return true;
}

static void abandon(void *context, struct tree_edit *edit)
{
    ((struct osi_mib *)context)->planned_routes -= ((struct plan *)edit->plan)->grows;
    free(edit->plan);
}

static void apply(struct osi_mib *mib, const struct plan *plan)
{
    struct routes *routes = &mib->entity->routes;
    struct route *own = manager_route(mib, &plan->prefix);
    const struct destination *destination = routes_find(routes, &plan->prefix);
    if (own) {
        routes_remove(routes, own);
        mib->manager_routes--;
    } else if (plan->removes && destination) {
        routes_remove(routes, routes_best(routes, destination));
    }
    if (!plan->removes) {
        routes_add(routes, &plan->prefix, &plan->route);
        mib->manager_routes++;
    }
}

static void commit(void *context, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    struct osi_mib *mib = context;
    apply(mib, edit->plan);
    abandon(mib, edit);
    osi_stack_settle(mib->stack);
}

const struct tree_writer route_writer = {
    .prepare = prepare, .commit = commit, .abandon = abandon, .creates = true, .deletes = true};

static bool read_record(const struct osi_mib *mib, json_t *record, struct route *route,
                        struct error *error)
{
    const char *name;
    const char *next_hop = NULL;
    const char *mac = NULL;
    int type;
    int protocol;
    int32_t *metrics = route->metrics;
    json_error_t why;
    if (json_unpack_ex(record, &why, 0, "{ss s?s s?s si si s[iiiii]}", "interface", &name,
                       "nextHop", &next_hop, "mac", &mac, "type", &type, "proto", &protocol,
                       "metrics", &metrics[0], &metrics[1], &metrics[2], &metrics[3],
                       &metrics[4]) != 0)
        return error_set(error, "%s", why.text);
    if (type < ROUTE_OTHER || type > ROUTE_REMOTE || !is_manager_protocol(protocol))
        return error_set(error, "its type or protocol is unknown");
    route->type = (uint8_t)type;
    route->protocol = (uint8_t)protocol;
    route->interface = mib_saved_interface(mib, name, error);
    return route->interface && (!next_hop || nsap_parse(next_hop, &route->next_hop, error)) &&
           (!mac || mac_parse(mac, &route->mac, error));
}

static bool restore(const char *key, json_t *record, void *mib, struct error *error)
{
    struct plan plan = {.route = {.source = OSI_SOURCE_MANAGER, .updated_at = clock_now()}};
    if (!nsap_parse(key, &plan.prefix, error) || !read_record(mib, record, &plan.route, error))
        return error_prefix(error, "the saved route to %s", key);
    apply(mib, &plan);
    return true;
}

bool route_edits_restore(struct osi_mib *mib, struct error *error)
{
    return tree_store_each(mib->tree, SECTION, restore, mib, error);
}
