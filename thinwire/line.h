/* One end of a serial line at work on an event loop: its device, its link and its service. A
 * device that goes away is opened again when it returns, and the session carries on. */
#ifndef THINWIRE_LINE_H
#define THINWIRE_LINE_H

#include <event2/event.h>

#include "base/resolver.h"
#include "thinwire/settings.h"

struct tw_line;

struct tw_line_owner {
    struct event_base *loop;
    struct resolver *resolver;
    bool waits_for_device; /* a device that cannot be opened at first is no failure */
    /* Called from the loop when the link comes up or goes down, with a sentence that says so. */
    void (*changed)(void *context, const char *text);
    void *context;
    struct tw_connections *connections; /* where the line lists its own */
};

/* Copies the owner, the settings and the device's path. */
enum status tw_line_open(const struct tw_line_owner *owner, const struct tw_settings *settings,
                         const char *device, struct tw_line **opened, struct error *error);

/* Tells the other end, and restores the device. Takes NULL. */
void tw_line_close(struct tw_line *line);

void tw_line_status(const struct tw_line *line, struct tw_status *status);
const struct tw_settings *tw_line_settings(const struct tw_line *line);

#endif
