/* Sends each event over UDP to the monitors: the addresses in the "event to" directives. */
#ifndef HEMP_SERVER_EVENT_SENDER_H
#define HEMP_SERVER_EVENT_SENDER_H

#include <event2/event.h>

#include "base/address.h"
#include "base/throttle.h"
#include "hemp/auth/counters.h"
#include "hemp/auth/credentials.h"

#define EVENT_SENDER_HOPS 16 /* of a multicast event */

struct monitor {
    struct address address;
    char key_name[SEAL_NAME_MAX + 1]; /* empty for none */
    uint32_t only;                    /* a bit for each code that it wants; 0 for all */
    int64_t heartbeat;                /* the longest silence, or 0 */
};

struct monitor_list {
    size_t count;
    struct monitor items[LIMIT_MONITORS];
};

/* What has been sent to one monitor. */
struct monitor_state {
    struct monitor monitor;
    int64_t withheld; /* events that it did not want, and which its numbering leaves out */
    int64_t last_id, last_time_ms;
    int64_t sent_at; /* 0 until it has been sent an event */
};

struct event_sender {
    const struct tree_node *system;
    struct event *timer; /* for heartbeats */
    size_t count;
    struct monitor_state states[LIMIT_MONITORS];
    const struct credentials *credentials; /* has every key that the list names */
    struct hemp_counters *counters;
    int sockets[2]; /* IPv4 and IPv6; kept open, so that the source port never changes */
    struct throttle warnings;
};

void event_sender_init(struct event_sender *sender, struct event_base *loop,
                       const struct tree *tree, struct hemp_counters *counters);

/* The credentials must stay valid until the next call. */
void event_sender_configure(struct event_sender *sender, const struct monitor_list *list,
                            const struct credentials *credentials);
void event_sender_close(struct event_sender *sender);

/* For tree_subscribe, with the sender as its context. */
tree_event_fn event_sender_send;

#endif
