/* CLNS-MIB (RFC 1238), osi.routes and osi.interfaces as objects of the tree. Every node's context
 * is a struct osi_mib. */
#ifndef OSI_MIB_MIB_H
#define OSI_MIB_MIB_H

#include "osi/control.h"
#include "tree/event.h"
#include "tree/txn.h"

struct osi_mib {
    struct tree *tree;
    struct osi_stack *stack;
    struct entity *entity;

    struct event *announcer; /* raises the events for routes that have changed */
    struct throttle event_throttle;
    int64_t review_at;                        /* the routes are not reviewed again before this */
    size_t planned_routes, planned_neighbors; /* by the transaction under way */
    size_t manager_routes;
};

/* clns.c */
extern struct tree_node clns_node;

/* interfaces.c */
extern struct tree_node interfaces_node;

/* routing.c */
extern struct tree_node routing_table_node, all_routes_node;
extern const struct tree_event_type route_changed_event;

/* Starts raising events. What has changed until now is not announced. */
void routing_announce_start(struct osi_mib *mib, struct event_base *loop);
void routing_announce_stop(struct osi_mib *mib);

/* Schedules the events for the changes that the routing table has noted. */
void routing_announce(struct osi_mib *mib);

/* route_edits.c */
enum route_column {
    ROUTE_DEST = 1,
    ROUTE_IF_INDEX = 2,
    ROUTE_METRIC1 = 3, /* and 2 to 4 after it */
    ROUTE_NEXT_HOP = 7,
    ROUTE_TYPE = 8,
    ROUTE_PROTO = 9,
    ROUTE_AGE = 10,
    ROUTE_METRIC5 = 11,
    ROUTE_INFO = 12,
};

/* The place in a route's `metrics` of a metric column. */
static inline size_t route_metric_of(uint32_t column)
{
    return column == ROUTE_METRIC5 ? ROUTE_METRICS - 1 : column - ROUTE_METRIC1;
}

extern const struct tree_writer route_writer;
bool route_edits_restore(struct osi_mib *mib, struct error *error);

/* translation.c */
extern struct tree_node net_to_media_node, media_to_net_node;
bool translation_restore(struct osi_mib *mib, struct error *error);

/* common.c */

/* Whole seconds, as an age. */
bool mib_seconds_since(struct tree_value *value, int64_t instant);

/* The interface that a manager names by index. It must run CLNP. NULL after a refusal. */
struct interface *mib_interface(const struct osi_mib *mib, int64_t index, uint32_t column,
                                struct tree_refusal *refusal);

/* Whether a created entry's key is free, in the table and among the edits before it. */
bool mib_key_is_free(const struct tree_txn *txn, const struct tree_edit *edit, uint32_t column,
                     struct tree_refusal *refusal);

/* Whether an edit leaves its index columns alone, or gives them the values that they have. */
bool mib_keeps_index(const struct tree_edit *edit, struct tree_refusal *refusal);

/* An interface name from a saved record, or NULL. Records hold names, since indexes change. */
struct interface *mib_saved_interface(const struct osi_mib *mib, const char *name,
                                      struct error *error);

#endif
