/* How "thinwire list" and "thinwire drop" reach the thinwire that runs on a device: by an abstract
 * Unix socket that is named after the device. Only root and that program's own user are served. */
#ifndef TOOLS_THINWIRE_CONTROL_H
#define TOOLS_THINWIRE_CONTROL_H

#include <sys/un.h>

#include "thinwire/connections.h"

/* A request is one of these, or the id of a connection to drop. */
#define CONTROL_LIST 0
#define CONTROL_DROP_ALL (-1)

struct control {
    struct event_base *loop;
    const char *device;
    struct tw_connections connections;
    struct sockaddr_un address;
    struct listener *listener; /* or NULL */
};

struct control control_of(struct event_base *loop, const char *device);

/* Starts to listen, or moves if the path now leads to another device. A failure is only logged. */
void control_follow_device(struct control *control);

/* Takes one that is all zero, too. */
void control_close(struct control *control);

/* Sends a request, and prints the answer. */
enum status control_ask(const char *device, int32_t request, struct error *error);

#endif
