/* clnpRoutingTable and osi.routes as managers read them, and the event that tells of a change. */
#include "base/clock.h"
#include "base/loop.h"
#include "osi/mib/mib.h"

/* Changes are announced one by one while they are few, and else summed up at this pace. */
#define EVENT_INTERVAL SECOND
#define EVENT_BURST 32
#define REVIEW_PAUSE MICROSECOND /* after a review, for each destination that it looked at */

/* Those of osi.routes that clnpRoutingTable lacks. */
enum {
    ROUTE_RANK = 20,
    ROUTE_INTERFACE,
    ROUTE_MAC,
    ROUTE_STATE,
    ROUTE_IS_BEST,
};

static const struct tree_label types[] = {
    {ROUTE_OTHER, "other"},
    {ROUTE_INVALID, "invalid"},
    {ROUTE_DIRECT, "direct"},
    {ROUTE_REMOTE, "remote"},
    {0, NULL},
};

/* idrp is RFC 1574's addition. */
static const struct tree_label protocols[] = {
    {PROTOCOL_OTHER, "other"},
    {PROTOCOL_LOCAL, "local"},
    {PROTOCOL_NETMGMT, "netmgmt"},
    {PROTOCOL_ISIS, "is-is"},
    {11, "ciscoIgrp"},
    {12, "bbnSpfIgp"},
    {13, "ospf"},
    {14, "bgp"},
    {PROTOCOL_IDRP, "idrp"},
    {0, NULL},
};

static bool get_info(const struct route *route, struct tree_value *value)
{
    static const uint32_t none[] = {0, 0};
    static const uint32_t esis_group[] = {1, 3, 6, 1, 3, 1, 4};
    bool esis = route->source == OSI_SOURCE_ESIS;
    value->length = esis ? COUNT_OF(esis_group) : COUNT_OF(none);
    memcpy(value->oid, esis ? esis_group : none, value->length * sizeof *value->oid);
    return true;
}

static const struct routes *routes_of(const struct tree_node *leaf)
{
    return &((const struct osi_mib *)leaf->context)->entity->routes;
}

static bool get_of_route(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct route *route = row;
    const struct nsap *prefix = &route->destination->node.key;
    const struct mac *mac;
    switch (leaf->number) {
    case ROUTE_DEST:
        return tree_value_octets(value, prefix->octets, prefix->length);
    case ROUTE_IF_INDEX:
        return tree_value_number(value, route->interface->link.index);
    case ROUTE_NEXT_HOP:
        return route->next_hop.length &&
               tree_value_octets(value, route->next_hop.octets, route->next_hop.length);
    case ROUTE_TYPE:
        return tree_value_number(value, interface_is_usable(route->interface) ? route->type
                                                                              : ROUTE_INVALID);
    case ROUTE_PROTO:
        return tree_value_number(value, route->protocol);
    case ROUTE_AGE:
        return mib_seconds_since(value, route->updated_at);
    case ROUTE_INFO:
        return get_info(route, value);
    case ROUTE_RANK:
        return tree_value_number(value, route->rank);
    case ROUTE_INTERFACE:
        return tree_value_text(value, route->interface->name);
    case ROUTE_MAC:
        mac = routes_next_mac(routes_of(leaf), route);
        return mac && tree_value_octets(value, mac->octets, MAC_SIZE);
    case ROUTE_STATE:
        return tree_value_number(value, routes_state(routes_of(leaf), route));
    case ROUTE_IS_BEST:
        return tree_value_number(value, routes_best(routes_of(leaf), route->destination) == route
                                            ? TREE_TRUE
                                            : TREE_FALSE);
    default:
        return tree_value_number(value, route->metrics[route_metric_of(leaf->number)]);
    }
}

static bool get_column(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct route *route = routes_best(routes_of(leaf), row);
    if (!route) /* the row of an event about a route that is gone */
        return leaf->number == ROUTE_TYPE && tree_value_number(value, ROUTE_INVALID);
    return get_of_route(route, leaf, value);
}

static struct tree_rows *all_rows(void *mib)
{
    return &((struct osi_mib *)mib)->entity->routes.all_rows;
}

static struct tree_rows *rows(void *mib)
{
    return &((struct osi_mib *)mib)->entity->routes.rows;
}

#define COLUMN(number, name, type, ...)                                                            \
    TREE_NODE(number, name, type, .get = get_column, __VA_ARGS__)
#define METRIC(number, name, text)                                                                 \
    COLUMN(number, name, TREE_INTEGER, .flags = TREE_WRITABLE, .min = OSI_METRIC_UNUSED,           \
           .max = INT32_MAX, .description = (text))
#define SPARE_METRIC "A further metric, kept for the manager that set it; -1 where there is none."

static struct tree_node *columns[] = {
    TREE_NODE(ROUTE_DEST, "clnpRouteDest", TREE_NSAP, TREE_FIELD(struct destination, node.key),
              .flags = TREE_WRITABLE,
              .description = "The prefix or title that the route leads to. The single octet 00 is "
                             "the default route."),
    COLUMN(ROUTE_IF_INDEX, "clnpRouteIfIndex", TREE_INTEGER, .flags = TREE_WRITABLE,
           .description = "The ifIndex of the interface towards the next hop, or 0 while that "
                          "interface does not exist."),
    METRIC(ROUTE_METRIC1, "clnpRouteMetric1",
           "The cost of the route as its source reckons it; -1 where there is none."),
    METRIC(4, "clnpRouteMetric2", SPARE_METRIC),
    METRIC(5, "clnpRouteMetric3", SPARE_METRIC),
    METRIC(6, "clnpRouteMetric4", SPARE_METRIC),
    COLUMN(ROUTE_NEXT_HOP, "clnpRouteNextHop", TREE_NSAP, .flags = TREE_WRITABLE,
           .description = "The title of the next hop. It has no value for one that is known by "
                          "its MAC address alone."),
    COLUMN(ROUTE_TYPE, "clnpRouteType", TREE_ENUM, .labels = types, .flags = TREE_WRITABLE,
           .description = "Whether the destination is on the link (direct) or past a router "
                          "(remote). It reads invalid while the interface is down. Setting it to "
                          "invalid removes the route."),
    COLUMN(ROUTE_PROTO, "clnpRouteProto", TREE_ENUM, .labels = protocols,
           .flags = TREE_HEMP_WRITABLE,
           .description = "Where the route came from: ES-IS (other), the configuration file "
                          "(local), a manager (netmgmt) or FRR (is-is). Through HEMP, a manager "
                          "may mark its own route as idrp or other."),
    COLUMN(ROUTE_AGE, "clnpRouteAge", TREE_INTEGER, .flags = TREE_WRITABLE, .max = INT32_MAX,
           .units = "seconds",
           .description = "The time since the route was added, changed, or confirmed by a hello."),
    METRIC(ROUTE_METRIC5, "clnpRouteMetric5", SPARE_METRIC),
    COLUMN(ROUTE_INFO, "clnpRouteInfo", TREE_OID,
           .description = "The identifier of the es-is group for a route from ES-IS, and 0.0 for "
                          "any other."),
    NULL,
};

static struct tree_node *entry[] = {
    TREE_NODE(1, "clnpRouteEntry", TREE_ENTRY, .children = columns,
              .index = (const uint32_t[]){ROUTE_DEST, 0},
              .description = "The best route to one destination."),
    NULL,
};

struct tree_node routing_table_node = {
    .number = 22,
    .name = "clnpRoutingTable",
    .type = TREE_TABLE,
    .flags = TREE_SET_CREATES,
    .children = entry,
    .rows = rows,
    .writer = &route_writer,
    .description = "The best route to each destination, which is the one in use if any is. A "
                   "manager adds one by setting clnpRouteNextHop and clnpRouteIfIndex of a new "
                   "entry together.",
};

/* With the same names and numbers, one program can read the rows of both tables. */
#define OF_ROUTE(number, name, type, ...)                                                          \
    TREE_NODE(number, name, type, .get = get_of_route, __VA_ARGS__)
#define SAME(number, name, type, ...)                                                              \
    OF_ROUTE(number, name, type, .description = "As in clnpRoutingTable.", __VA_ARGS__)

static struct tree_node *all_columns[] = {
    SAME(ROUTE_DEST, "clnpRouteDest", TREE_NSAP, ),
    SAME(ROUTE_IF_INDEX, "clnpRouteIfIndex", TREE_INTEGER, ),
    SAME(ROUTE_METRIC1, "clnpRouteMetric1", TREE_INTEGER, ),
    SAME(4, "clnpRouteMetric2", TREE_INTEGER, ),
    SAME(5, "clnpRouteMetric3", TREE_INTEGER, ),
    SAME(6, "clnpRouteMetric4", TREE_INTEGER, ),
    SAME(ROUTE_NEXT_HOP, "clnpRouteNextHop", TREE_NSAP, ),
    SAME(ROUTE_TYPE, "clnpRouteType", TREE_ENUM, .labels = types),
    SAME(ROUTE_PROTO, "clnpRouteProto", TREE_ENUM, .labels = protocols),
    SAME(ROUTE_AGE, "clnpRouteAge", TREE_INTEGER, .units = "seconds"),
    SAME(ROUTE_METRIC5, "clnpRouteMetric5", TREE_INTEGER, ),
    SAME(ROUTE_INFO, "clnpRouteInfo", TREE_OID, ),
    OF_ROUTE(ROUTE_RANK, "rank", TREE_UNSIGNED, .min = 1, .max = UINT8_MAX,
             .description = "The route's place in the order of preference among those to its "
                            "destination. It moves when a better route comes or goes."),
    OF_ROUTE(ROUTE_INTERFACE, "interface", TREE_TEXT,
             .description = "The name of the interface towards the next hop."),
    OF_ROUTE(ROUTE_MAC, "mac", TREE_MAC,
             .description = "The MAC address of the next hop, while it is known."),
    OF_ROUTE(ROUTE_STATE, "state", TREE_ENUM,
             .labels = TREE_LABELS({ROUTE_IN_USE, "inUse"}, {ROUTE_STANDBY, "standby"},
                                   {ROUTE_UNHEARD, "unheard"}, {ROUTE_DOWN, "down"}),
             .description = "Whether the route carries its destination's traffic, waits behind one "
                            "that does, has a next hop that has not been heard, or has an "
                            "interface that is down."),
    OF_ROUTE(ROUTE_IS_BEST, "best", TREE_ENUM, .labels = tree_truth,
             .description = "Whether this is the route that clnpRoutingTable shows."),
    NULL,
};

struct tree_node all_routes_node = {
    .number = 4,
    .name = "routes",
    .type = TREE_TABLE,
    .flags = TREE_BULKY,
    .children = TREE_CHILDREN(TREE_NODE(1, "route", TREE_ENTRY, .children = all_columns,
                                        .index = TREE_NUMBERS(ROUTE_DEST, ROUTE_RANK),
                                        .description = "One route from one source.")),
    .rows = all_rows,
    .description = "Every CLNP route, also those that a better one hides.",
};

const struct tree_event_type route_changed_event = {
    .code = EVENT_ROUTE_CHANGED,
    .name = "routeChanged",
    .description = "The best route to a destination is new, different or gone. Many changes at "
                   "once give one event, which carries no route.",
    .subject = &routing_table_node,
    .leaves = (const uint32_t[]){ROUTE_DEST, ROUTE_IF_INDEX, ROUTE_METRIC1, ROUTE_NEXT_HOP,
                                 ROUTE_TYPE, ROUTE_PROTO, 0},
};

static void announce_one(struct osi_mib *mib, const struct nsap *prefix)
{
    char text[NSAP_TEXT_SIZE];
    char via[NSAP_TEXT_SIZE];
    const char *name =
        nsap_equal(prefix, &OSI_DEFAULT_PREFIX) ? "default" : nsap_format(prefix, text);
    struct destination *destination = routes_find(&mib->entity->routes, prefix);
    if (!destination) {
        tree_raise(mib->tree, &route_changed_event, &(struct destination){.node.key = *prefix},
                   "route %s removed", name);
        return;
    }
    const struct route *route = routes_best(&mib->entity->routes, destination);
    tree_raise(
        mib->tree, &route_changed_event, destination, "route %s via %s interface %s%s", name,
        route->next_hop.length ? nsap_format(&route->next_hop, via) : mac_format(&route->mac, via),
        route->interface->name, interface_is_usable(route->interface) ? "" : " is out of use");
}

/* Takes the allowance for some events, all or nothing. */
static bool allow_events(struct osi_mib *mib, size_t count, int64_t now)
{
    struct throttle trial = mib->event_throttle;
    while (count--)
        if (!throttle_allow(&trial, now))
            return false;
    mib->event_throttle = trial;
    return true;
}

/* Neighbours may come and go all the time, so a long review is followed by a long pause. */
static void review(struct osi_mib *mib, int64_t now)
{
    struct entity *entity = mib->entity;
    if (now < mib->review_at) {
        loop_timer_at(mib->announcer, mib->review_at);
        return;
    }
    routes_review(&entity->routes);
    entity->neighbors.changed = false;
    mib->review_at = now + (int64_t)entity->routes.contested_count * REVIEW_PAUSE;
}

static void on_announce(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct osi_mib *mib = context;
    struct routes *routes = &mib->entity->routes;
    int64_t now = clock_now();
    if (mib->entity->neighbors.changed)
        review(mib, now);
    struct route_changes changes = routes->changes;
    if (changes.named == changes.count && allow_events(mib, changes.count, now)) {
        for (size_t i = 0; i < changes.count; i++)
            announce_one(mib, &changes.prefixes[i]);
    } else if (allow_events(mib, 1, now)) {
        tree_raise(mib->tree, &route_changed_event, NULL, "%zu route changes; the table holds %zu",
                   changes.count, tree_rows_count(&routes->rows));
    } else {
        loop_timer_at(mib->announcer, now + EVENT_INTERVAL);
        return;
    }
    routes->changes = (struct route_changes){0};
}

void routing_announce_start(struct osi_mib *mib, struct event_base *loop)
{
    routes_review(&mib->entity->routes);
    mib->entity->routes.changes = (struct route_changes){0};
    mib->event_throttle = (struct throttle){.interval = EVENT_INTERVAL, .burst = EVENT_BURST};
    mib->announcer = evtimer_new(loop, on_announce, mib);
}

void routing_announce_stop(struct osi_mib *mib)
{
    if (mib->announcer)
        event_free(mib->announcer);
    mib->announcer = NULL;
}

void routing_announce(struct osi_mib *mib)
{
    if (mib->announcer && !evtimer_pending(mib->announcer, NULL))
        loop_timer_at(mib->announcer, 0);
}
