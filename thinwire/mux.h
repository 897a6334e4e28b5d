/* Thinwire III's connections, as both ends keep them: whose turn it is on the line, flow control,
 * closing, errors, status, reset and the diagnostic connections. It has no socket and no clock.
 * Opening a connection is left to the gateway and the client. */
#ifndef THINWIRE_MUX_H
#define THINWIRE_MUX_H

#include "thinwire/datagrams.h"
#include "thinwire/link.h"
#include "tree/rows.h"

#define TW_FIRST_CONNECTION 2 /* 0 and 1 are for diagnostics */
#define TW_CLOSED 2           /* closes, after which an end is done with a connection */

/* Octets received and not yet passed on, at which the other end is paused, and given up on. */
#define TW_PAUSE_AT (16 * 1024)
#define TW_OVERRUN_AT (256 * 1024)

struct tw_mux;

/* These numbers are in the reply to TW_STATUS. */
enum tw_kind {
    TW_FREE,
    TW_STREAM,
    TW_DATAGRAMS,
    TW_LISTENER,
    TW_DATAGRAM_LISTENER,
};

static inline bool tw_kind_listens(enum tw_kind kind)
{
    return kind == TW_LISTENER || kind == TW_DATAGRAM_LISTENER;
}

/* What a user sees of a connection. connections.h fills it in. */
struct tw_listing {
    struct tree_link link;
    struct tree_rows *rows; /* that hold it, or NULL */
    uint32_t id;            /* unlike the connection's number, it is not soon used again */
    const char *device;
    char source[ADDRESS_TEXT_SIZE];
    char target[TREE_OCTETS_MAX + 1];
    int64_t opened_at;
};

/* The local end of a connection. Its functions must not call the mux. */
struct tw_owner {
    /* Data has come or gone, or the other end has closed. */
    void (*changed)(struct tw_owner *owner);
    /* The session is over, and the channel with it. */
    void (*lost)(struct tw_owner *owner);
    void (*datagram)(struct tw_owner *owner, const uint8_t *data, size_t length);
};

struct tw_channel {
    struct tw_mux *mux;
    uint8_t number;
    enum tw_kind kind;
    uint16_t port;
    struct tw_owner *owner; /* NULL once released */

    /* The owner adds to the first and drains the second, and then calls tw_channel_touch. */
    struct evbuffer *to_line, *from_line;

    /* One close ends the sender's data, and a second says that it accepts no more. The number is
     * free again when each end has sent two. */
    unsigned closes_wanted, closes_sent, closes_received;
    enum tw_result fault; /* to report before the last close */
    bool broken;          /* the other end reported one or overran us, or it was dropped */
    bool paused, pausing; /* by the other end; by us */

    bool asks; /* the owner sets it if what it sends are requests, and what comes are replies */
    struct evbuffer *last_datagram; /* that the line took, as a queue of one */
    uint64_t last_datagram_end;     /* its place in the mux's output */

    uint64_t octets_sent, octets_received;
    struct tw_listing listing;
};

/* The gateway or the client. */
struct tw_mux_user {
    /* There is something to send, or a connection has become free. Must not call the mux. */
    void (*wake)(void *context);
    /* A session has begun; or it has ended or was reset, and every owner has been told. */
    void (*session)(void *context, bool open);
    /* A request that the mux leaves to its user, or a reply. False for an unknown request. */
    bool (*message)(void *context, const struct tw_message *message);
    /* Text for the diagnostic output. */
    void (*diagnostic)(void *context, const char *text, size_t length);
    void *context;
};

/* The mux keeps the connection and packet counts of `status`. */
struct tw_mux *tw_mux_create(const struct tw_mux_user *user, struct tw_status *status);
void tw_mux_destroy(struct tw_mux *mux);

/* What to give the link. */
struct tw_link_user *tw_mux_link_user(struct tw_mux *mux);

/* Sends a request, and returns the sequence number that it was given. A reply is only passed to
 * the user after `expect_reply`, and its number is not used again until then. */
uint8_t tw_mux_request(struct tw_mux *mux, struct tw_message request, bool expect_reply);
void tw_mux_reply(struct tw_mux *mux, uint8_t sequence, const uint8_t *reply, size_t length);

/* What a request opens, or TW_FREE. */
enum tw_kind tw_kind_opened_by(unsigned code);

/* The lowest free number, or 0. */
uint8_t tw_mux_spare(const struct tw_mux *mux);

/* Opens a connection, for the caller to give an owner. NULL if the number is wrong or taken. */
struct tw_channel *tw_mux_open(struct tw_mux *mux, unsigned number, enum tw_kind kind,
                               uint16_t port);

void tw_channel_touch(struct tw_channel *channel);

/* Opens a connection that a listener has accepted, and tells the other end. NULL if none is free.
 */
struct tw_channel *tw_channel_accept(struct tw_channel *listener);

/* Whether it has data yet to leave, or a datagram is arriving for it. */
bool tw_channel_is_busy(const struct tw_channel *channel);

/* Queues a datagram for the line, or counts it as dropped: if too many wait, if its twin has yet
 * to leave, or if it repeats a request whose reply is arriving. */
void tw_channel_send_datagram(struct tw_channel *channel, const uint8_t *data, size_t length);

/* No more will be added to `to_line`. */
void tw_channel_end(struct tw_channel *channel);

/* The owner lets go. What is in `to_line` is still sent, then any fault, then the closes. */
void tw_channel_release(struct tw_channel *channel, enum tw_result fault);

/* Discards what waits for the line, and breaks the connection at both ends. */
void tw_channel_drop(struct tw_channel *channel);

#endif
