/* The HEMP server's counters, served as system.hemp, and its authenticationFailed event. */
#ifndef HEMP_AUTH_COUNTERS_H
#define HEMP_AUTH_COUNTERS_H

#include "tree/event.h"

struct hemp_counters {
    uint64_t requests;
    uint64_t authentication_failures;
    uint64_t stale_requests;
    uint64_t protocol_errors;
    uint64_t repeated_requests;
    uint32_t connections;
    uint64_t dropped_connections;
    uint64_t events_sent;
    uint64_t events_unsent;
};

/* Its context is a struct hemp_counters. */
extern struct tree_node hemp_dictionary;
extern const struct tree_event_type hemp_authentication_event;

#endif
