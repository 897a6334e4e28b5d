#include "hemp/auth/counters.h"

#define COUNTER(number, name, member, units_, description_)                                        \
    TREE_NODE(number, name, TREE_COUNTER64, TREE_FIELD(struct hemp_counters, member),              \
              .units = (units_), .description = (description_))

static struct tree_node *leaves[] = {
    COUNTER(1, "requests", requests, "requests", "Requests that were authenticated and run."),
    COUNTER(2, "authFailures", authentication_failures, "requests",
            "Requests refused for a wrong password, a wrong key, a wrong time or a replay."),
    COUNTER(3, "staleRequests", stale_requests, "requests",
            "Requests with a good key that were refused for their time, or as replays."),
    COUNTER(4, "protocolErrors", protocol_errors, "messages",
            "Messages refused with one of the protocol errors of RFC 1022."),
    COUNTER(5, "repeatedRequests", repeated_requests, "requests",
            "UDP requests that came again, and got their first reply again."),
    TREE_NODE(6, "connections", TREE_UNSIGNED, TREE_FIELD(struct hemp_counters, connections),
              .units = "connections",
              .description = "Connections now open, over TCP and on the control socket."),
    COUNTER(7, "droppedConnections", dropped_connections, "connections",
            "Connections that the agent closed or refused because of a limit."),
    COUNTER(8, "eventsSent", events_sent, "messages", "Event messages sent, over all monitors."),
    COUNTER(9, "eventsUnsent", events_unsent, "messages",
            "Event messages that this host could not send."),
    NULL,
};

struct tree_node hemp_dictionary = {
    .number = 10,
    .name = "hemp",
    .type = TREE_DICT,
    .description = "The HEMP server.",
    .children = leaves,
};

const struct tree_event_type hemp_authentication_event = {
    .code = EVENT_AUTHENTICATION_FAILED,
    .name = "authenticationFailed",
    .description = "A HEMP request failed authentication. After a burst of five, at most one "
                   "failure in ten seconds is reported.",
    .subject = &hemp_dictionary,
    .leaves = (const uint32_t[]){2, 0},
};
