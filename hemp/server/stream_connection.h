/* One connection, over TCP or the control socket. It serves one request at a time. It reads nothing
 * while it replies, and produces the reply only as fast as the peer reads it. */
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
    int64_t active_at;   /* when a request last began, or a reply made progress */
    bool slow_path;      /* a reply has been seen to trickle */

    int fd;
    struct event *readable, *writable, *timer;
    enum connection_phase {
        PHASE_READING,
        PHASE_WAITING, /* for its response, which waits for the disk, another change or a time */
        PHASE_REPLYING,
        PHASE_DRAINING, /* the last reply is sent, and the peer's octets are thrown away */
    } phase;
    int64_t deadline; /* for the request being read, or 0 between requests */
    bool denied;      /* its last request failed authentication */
    size_t refusals;  /* error replies since it was last trusted */
    bool peer_done;   /* the peer will send no more */
    bool closing;     /* close it after this reply */

    uint8_t *input;
    size_t input_start, input_end, input_size;
    struct ber_framer framer;
    struct hemp_request request;

    struct response *response;
    struct ber_writer out;
    size_t sent;
    bool sending; /* `out` holds octets that are ready to send */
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

/* Closes it because of a limit, and logs why. An error message goes to the peer too, unless that
 * could be taken for the reply to another request. */
void stream_connection_drop(struct stream_connection *connection, const char *format, ...)
    PRINTF_LIKE(2, 3);

void stream_connection_close(struct stream_connection *connection);

#endif
