/* Prints an event, pushed or kept, and the gap before it. */
#ifndef HEMPCTL_EVENT_OUTPUT_H
#define HEMPCTL_EVENT_OUTPUT_H

#include <stdio.h>

#include "hemp/client/hemp.h"

enum event_style {
    EVENT_KEPT = 1 << 0, /* it goes by its serial, and not by its id */
    EVENT_WITH_SENDER = 1 << 1,
    EVENT_WITH_OBJECTS = 1 << 2,
};

/* One line. */
void event_print_json(FILE *out, const struct hemp_event *event);

void event_print_text(FILE *out, const struct hemp_event *event, unsigned style);

#endif
