/* The cursor file: how far each agent's log has been delivered. docs/events.md gives its format.
 * Any thread may call these. */
#ifndef HEMP_CLIENT_CURSOR_H
#define HEMP_CLIENT_CURSOR_H

#include "hemp/client/hemp.h"

#define CURSOR_AGENTS_MAX 100000

/* The last event that was delivered. */
struct log_position {
    uint32_t log_id;
    uint32_t host; /* a checksum of the agent's name, since a cloned host has the same log id */
    uint32_t serial;
    int64_t start_time_ms; /* of the agent that raised it; 0 where that is not known */
};

/* Finds the line of the log that `position` names, or else that of the address, and sets
 * `position` from it. Returns the number of the line, or 0. */
size_t cursor_find(struct hemp_cursor *cursor, const char *address, struct log_position *position);

/* Writes a line, so that it survives a kill. Line 0 adds one, and is set to its number. */
bool cursor_write(struct hemp_cursor *cursor, size_t *line, const char *address,
                  const struct log_position *position, struct hemp_error *error);

#endif
