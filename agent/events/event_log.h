/* The events that the agent keeps, in memory. Each kind has a quota of its own, so a flood of one
 * kind pushes out no other. */
#ifndef AGENT_EVENTS_EVENT_LOG_H
#define AGENT_EVENTS_EVENT_LOG_H

#include "agent/events/kept_event.h"

/* This leaves room for the codes of later releases, whose events are kept too. */
#define EVENT_KINDS 64

struct event_log {
    uint32_t id;     /* random; a log whose serials begin again has another */
    uint32_t serial; /* the last that was given out */
    size_t quota;
    struct tree_rows rows;
    struct event_kind {
        STAILQ_HEAD(, kept_event) events;
        size_t count;
    } kinds[EVENT_KINDS];
};

/* Makes it empty, with a new id. It must be all zero, or have been set up by this before. */
void event_log_reset(struct event_log *log);

/* Adds a copy of an event whose serial is higher than all before. */
void event_log_add(struct event_log *log, const struct kept_event *event);

/* Forgets the oldest of each kind that has more than this. */
void event_log_set_quota(struct event_log *log, size_t quota);

#endif
