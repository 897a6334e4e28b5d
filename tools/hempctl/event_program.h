/* Hands an event to a program, as JSON on its standard input. */
#ifndef HEMPCTL_EVENT_PROGRAM_H
#define HEMPCTL_EVENT_PROGRAM_H

#include "hemp/client/hemp.h"

/* Runs the program with no shell and no arguments, and waits for it. It fails with HEMP_INVALID if
 * there is no such program, and with HEMP_REFUSED unless the program exits with 0. */
bool event_program_run(const char *program, const struct hemp_event *event,
                       struct hemp_error *error);

#endif
