/* One TCP or control connection: requests in, one at a time, and replies out. It reads nothing
 * while a reply is under way, and makes no more of a reply than the peer takes. */
#ifndef HEMP_SERVER_STREAM_CONNECTION_H
#define HEMP_SERVER_STREAM_CONNECTION_H

#include <event2/event.h>
#include <sys/queue.h>

#include "hemp/server/response.h"

struct stream_connection;

/* What a connection tells its owner. Each function gets the context given at creation. */
struct stream_connection_hooks {
    /* Its socket is closed, and it is about to be freed. */
    void (*closed)(struct stream_connection *connection, void *context);
    /* It is unauthenticated, and its input buffer has grown. This must not close it. */
    void (*input_grew)(const struct stream_connection *connection, void *context);
};

struct stream_connection {
    TAILQ_ENTRY(stream_connection) link;
    const struct stream_connection_hooks *hooks;
    void *context;
    struct request_auth *auth;
    struct address peer; /* all zero on the control socket */
    bool trusted;        /* it has carried an authenticated request */
    int64_t active_at;   /* when it last began a request, or took some of a reply */

    int fd;
    struct event *readable, *writable, *timer;
    enum connection_phase {
        PHASE_READING,
        PHASE_HOLDING, /* a request waits for its time */
        PHASE_REPLYING,
        PHASE_DRAINING, /* the last reply is sent, and the peer's octets are thrown away */
    } phase;
    int64_t deadline; /* for the request being read, or 0 between requests */
    bool denied;      /* its last request failed authentication */
    size_t refusals;  /* since it was last trusted */
    bool peer_done;   /* the peer will send no more */
    bool closing;     /* after this reply */

    uint8_t *input;
    size_t input_start, input_end, input_size;
    struct ber_framer framer;
    struct hemp_request request;

    struct response *response;
    struct ber_writer out;
    size_t sent;
    bool sending; /* `out` is ready */
};

/* Takes over the socket. Nothing happens on it until stream_connection_start, which may close it.
 */
struct stream_connection *stream_connection_create(struct event_base *loop,
                                                   struct request_auth *auth, int fd,
                                                   const struct address *peer,
                                                   const struct stream_connection_hooks *hooks,
                                                   void *context);
void stream_connection_start(struct stream_connection *connection);

/* Whether it is between requests. */
bool stream_connection_is_idle(const struct stream_connection *connection);

/* After a reload: closes it if a reply under way relies on a secret that is gone. */
void stream_connection_recheck(struct stream_connection *connection);

/* Closes it for a limit, which is logged, and told to a peer that awaits no other reply. */
void stream_connection_drop(struct stream_connection *connection, const char *format, ...)
    PRINTF_LIKE(2, 3);

void stream_connection_close(struct stream_connection *connection);

#endif
