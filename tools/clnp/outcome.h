/* What became of a request: what it says of the target, and how both tools show it. */
#ifndef TOOLS_CLNP_OUTCOME_H
#define TOOLS_CLNP_OUTCOME_H

#include "tools/clnp/tool.h"

#define ERROR_TEXT_SIZE 96

/* An echo response, or any error report from the target itself: a system without echo answers so
 * (RFC 1574 section 3.1.1). */
bool outcome_shows_life(const struct tool *tool, const struct echo_result *result);

/* "0x80 destination address unreachable". Returns `out`. */
char *outcome_error(const struct echo_result *result, char out[ERROR_TEXT_SIZE]);

/* "name (address)", or the address where the name is NULL. */
void print_system(const char *name, const struct nsap *address);
void print_milliseconds(int64_t microseconds);

/* A line for each late or duplicate reply since the last call. */
void print_extras(struct tool *tool, void (*print)(struct tool *tool, const struct extra *extra));

/* These add members to the JSON object that is open. */
void emit_target(struct tool *tool);
void emit_outcome(struct tool *tool, const struct echo_result *result);
void emit_extras(struct tool *tool);

#endif
