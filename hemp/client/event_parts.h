/* What a struct hemp_event points to, whether the event was pushed or read from a log. */
#ifndef HEMP_CLIENT_EVENT_PARTS_H
#define HEMP_CLIENT_EVENT_PARTS_H

#include "hemp/client/catalog.h"
#include "hemp/client/hemp.h"

/* It starts as all zero. */
struct event_parts {
    struct hemp_item *objects;
    struct catalog catalog;
    char name[sizeof "code-2147483648"];
};

/* Sets the event's code, name and objects, in place of those of the last one. False where the
 * objects are malformed; the event then has those before the fault. */
bool event_parts_read(struct event_parts *parts, struct hemp_event *event, int code,
                      const uint8_t *objects, size_t length, struct hemp_error *error);

void event_parts_release(struct event_parts *parts);

/* A leaf that holds a time in UTC, as milliseconds since 1970; or 0. */
int64_t event_time_ms(const struct hemp_item *item, const char *path);

#endif
