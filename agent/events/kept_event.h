/* One event of the log, as a row of system.events and of the database. */
#ifndef AGENT_EVENTS_KEPT_EVENT_H
#define AGENT_EVENTS_KEPT_EVENT_H

#include "tree/event.h"
#include "tree/rows.h"

struct kept_event {
    struct tree_link link;
    STAILQ_ENTRY(kept_event) of_kind;
    uint32_t serial, code;
    int64_t id;
    int64_t start_time_ms, time_ms; /* since 1970 */
    const char *text;
    const uint8_t *objects; /* as in the Data of a HEMP event */
    size_t objects_length;
};

/* A copy with its text and objects in one block, for the caller to free. */
struct kept_event *kept_event_copy(const struct kept_event *event);

/* The id of the job that it concerns, or 0. */
uint32_t kept_event_job(const struct kept_event *event);

extern struct tree_node kept_event_entry;

#endif
