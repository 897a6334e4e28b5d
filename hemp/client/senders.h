/* Follows the numbers of the agents that push events to a monitor, and finds the gaps in them. */
#ifndef HEMP_CLIENT_SENDERS_H
#define HEMP_CLIENT_SENDERS_H

#include "base/address.h"
#include "hemp/client/hemp.h"

#define SENDERS_MAX 4096 /* the longest silent makes room */

/* One run of an agent. An older release sends neither a name, a start time nor a log id. */
struct sender {
    struct address address;
    uint32_t name; /* a checksum */
    int64_t start_time_ms, log_id;
    int64_t last_id, last_time_ms;
    uint64_t heard; /* when, in events taken */
};

/* It starts as all zero. */
struct senders {
    struct sender items[SENDERS_MAX];
    size_t count;
    uint64_t taken;
};

/* Sets the event's `missed`, `first_missed` and `restarted`. */
void senders_follow(struct senders *senders, const struct address *from, struct hemp_event *event);

#endif
