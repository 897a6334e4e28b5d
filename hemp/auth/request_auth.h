/* Decides what becomes of a message: opens it, authenticates it, and reports those that fail. */
#ifndef HEMP_AUTH_REQUEST_AUTH_H
#define HEMP_AUTH_REQUEST_AUTH_H

#include "base/address.h"
#include "base/throttle.h"
#include "hemp/auth/counters.h"
#include "hemp/auth/credentials.h"
#include "hemp/auth/replay.h"
#include "hemp/codec/message.h"

/* What all the ways into the agent share. */
struct request_auth {
    struct hemp_counters counters;
    struct tree *tree;
    const struct credentials *credentials;
    struct replay *replay;
    struct throttle reports, warnings;
    uint64_t unreported; /* failures since the last event */
    size_t spooled;      /* octets */
};

struct request_auth request_auth_of(struct tree *tree, const struct credentials *credentials);

enum auth_result {
    AUTH_IGNORE, /* it is no request */
    AUTH_DENY,   /* it failed authentication, and gets no reply */
    AUTH_REFUSE, /* the reply is `failure` */
    AUTH_RUN,
};

/* It holds secrets, and points into the octets that it was read from. */
struct hemp_request {
    struct message message;
    char manager[ADDRESS_TEXT_SIZE];
    enum auth_result auth_result;
    struct wire_error failure;
    bool trusted; /* its sender is authenticated */
    bool local;   /* by the control socket, and so not by `credential` */
    bool may_write;
    struct credential credential;
    bool seals; /* the reply, with `reply_key` */
    struct credential reply_key;
    int64_t delay; /* how long it must wait before it runs */
};

/* Reads one whole message, which may be decrypted in place. `peer` is NULL on the control socket.
 * The verdict is final only after request_auth_admit, which spends a sealed request's one chance to
 * run. */
void request_auth_read(struct request_auth *auth, uint8_t *octets, size_t size,
                       const struct address *peer, struct hemp_request *request);
void request_auth_admit(struct request_auth *auth, struct hemp_request *request);

/* Whether the configuration still has every secret that a request relies on. */
bool request_auth_still_allows(const struct request_auth *auth, const struct hemp_request *request);

/* Logs a peer's misbehaviour, at a bounded rate. */
void request_auth_warn(struct request_auth *auth, const char *manager, const char *text);

#endif
