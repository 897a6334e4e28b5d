/* Events. Each is raised once, and leaves as a HEMP event, an SNMP notification and a log line. */
#ifndef TREE_EVENT_H
#define TREE_EVENT_H

#include "tree/tree.h"

enum tree_event_code {
    EVENT_REBOOT = 0,
    EVENT_JOB_STARTED = 1,
    EVENT_JOB_DONE = 2,
    EVENT_JOB_ABORTED = 3,
    EVENT_JOB_ENDED = 4,
    EVENT_JOB_ERROR = 5,
    EVENT_SESSION_CHANGED = 6,
    EVENT_ROUTE_CHANGED = 7,
    EVENT_THRESHOLD_CROSSED = 8,
    EVENT_THRESHOLD_CLEARED = 9,
    EVENT_AUTHENTICATION_FAILED = 10,
    EVENT_LINK_CHANGED = 11,
    EVENT_PATH_DOWN = 12,
    EVENT_PATH_UP = 13,
    EVENT_PATH_CHANGED = 14,
    EVENT_STOPPING = 15,
    EVENT_HEARTBEAT = 16, /* a message to a monitor, which is never raised */
    EVENT_CODES,
};

/* The leaves of `system` by which a monitor tells where an event comes from. */
enum system_leaf {
    SYSTEM_NAME = 1,
    SYSTEM_PREVIOUS_EVENT_ID = 4,
    SYSTEM_START_TIME = 5,
    SYSTEM_SERIAL = 6,
    SYSTEM_LOG_ID = 7,
};

/* Declared beside the objects that it is about. */
struct tree_event_type {
    enum tree_event_code code;
    const char *name; /* such as jobStarted */
    const char *description;
    const struct tree_node *subject; /* a table or a dictionary */
    const uint32_t *leaves; /* the numbers of the leaves it carries, ascending, ended by 0 */
};

/* The name of each type that has been declared, in the order of their codes. */
extern struct tree_label tree_event_labels[EVENT_CODES + 1];
void tree_event_declare(const struct tree_event_type *type);

/* Whether the events of a type carry this leaf of a dictionary. */
bool tree_event_carries(const struct tree_event_type *type, const struct tree_node *leaf);

/* It lasts only while the subscribers are being called. */
struct tree_event {
    const struct tree_event_type *type;
    int64_t id;
    int64_t time_ms;  /* since 1970 */
    const char *text; /* printable ASCII, at most 255 octets */
    const void *row;  /* of a subject that is a table; NULL there means that no leaves go along */
};

/* A subscriber must not change the tree or raise an event. */
void tree_subscribe(struct tree *tree, tree_event_fn *function, void *context);

/* Numbers an event and tells every subscriber. The row must still be readable. */
void tree_raise(struct tree *tree, const struct tree_event_type *type, void *row,
                const char *format, ...) PRINTF_LIKE(4, 5);

/* Whether the events with ids below `id` would survive a kill, or never will. If not, tree_wait. */
static inline bool tree_events_written(const struct tree *tree, int64_t id)
{
    return !tree->first_unwritten_event || tree->first_unwritten_event >= id;
}

#endif
