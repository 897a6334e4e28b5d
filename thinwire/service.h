/* What runs over a line: the IP tunnel, the gateway or the client. */
#ifndef THINWIRE_SERVICE_H
#define THINWIRE_SERVICE_H

#include <event2/event.h>

#include "base/throttle.h"
#include "thinwire/settings.h"

/* What a line gives its service. It lasts as long as the service does. */
struct tw_host {
    struct event_base *loop;
    struct resolver *resolver;
    char device[TW_DEVICE_SIZE];
    struct tw_settings settings;
    struct tw_status status;
    struct tw_connections *connections; /* where it lists its own */
    struct event *pump;                 /* make it active when there is something to send */
    struct throttle complaints;
    char diagnostic[128]; /* the start of a line of the other end's text */
    size_t diagnostic_length;
};

struct tw_service {
    struct tw_link_user *user;
    void (*close)(struct tw_service *service);
};

/* Each returns NULL on failure. */
typedef struct tw_service *tw_service_fn(struct tw_host *host, struct error *error);
tw_service_fn tw_tunnel_open, tw_gateway_open, tw_client_open;

/* Logs a warning about the line, unless there have been too many of late. */
void tw_complain(struct tw_host *host, const char *format, ...) PRINTF_LIKE(2, 3);

/* The diagnostic output of Thinwire III. It logs the text a line at a time. */
void tw_diagnostic(struct tw_host *host, const char *text, size_t length);

#endif
