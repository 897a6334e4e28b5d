/* The `thinwire` part of the tree: tables of links and of their connections, and the event that a
 * link has changed. */
#ifndef THINWIRE_OBJECTS_H
#define THINWIRE_OBJECTS_H

#include "thinwire/connections.h"
#include "tree/event.h"
#include "tree/rows.h"

struct tw_row {
    struct tree_link link;
    uint32_t id;
    char device[TREE_OCTETS_MAX + 1];
    enum tw_role role;
    enum tw_check check;
    uint32_t baud;
    struct tw_status status;
};

/* The context of tw_node. */
struct tw_table {
    struct tree_rows rows;
    void (*refresh)(struct tw_row *row); /* brings its status up to date */
    struct tw_connections connections;
};

extern struct tree_node tw_node;
extern const struct tree_event_type tw_link_changed;

#endif
