/* Decrypts and authenticates each incoming message, rejects replays, and reports failures. */
#ifndef HEMP_AUTH_REQUEST_AUTH_H
#define HEMP_AUTH_REQUEST_AUTH_H

#include "base/address.h"
#include "base/throttle.h"
#include "hemp/auth/counters.h"
#include "hemp/auth/credentials.h"
#include "hemp/auth/replay.h"
#include "hemp/codec/message.h"

/* State that TCP, UDP and the control socket share. */
struct request_auth {
    struct hemp_counters counters;
    struct tree *tree;
    const struct credentials *credentials;
    struct replay *replay;
    /* Rate limits on authenticationFailed events and on logged warnings. */
    struct throttle reports, warnings;
    uint64_t unreported; /* failures since the last event */
    size_t spooled;      /* octets of all replies now in temporary files */
};

struct request_auth request_auth_of(struct tree *tree, const struct credentials *credentials);

enum auth_result {
    AUTH_IGNORE, /* it is a reply or an event */
    AUTH_DENY,   /* it failed authentication, and gets no reply */
    AUTH_REFUSE, /* the reply is `failure` */
    AUTH_RUN,
};

/* A parsed request. It holds secrets, so wipe it after use. It points into the input buffer. */
struct hemp_request {
    struct message message;
    char manager[ADDRESS_TEXT_SIZE];
    enum auth_result auth_result;
    struct wire_error failure;
    bool trusted; /* its sender is authenticated */
    bool local;   /* it came by the control socket, and needs no credential */
    bool may_write;
    struct credential credential;
    bool seals; /* the reply is to be sealed with `reply_key` */
    struct credential reply_key;
    struct replay_hold hold;
};

/* Call these two in order. The first parses and authenticates one whole message, and may decrypt it
 * in place; `peer` is NULL on the control socket. The second counts the request and records a
 * sealed one against replay, which may still refuse it. Between them, UDP looks for a cached
 * reply. */
void request_auth_read(struct request_auth *auth, uint8_t *octets, size_t size,
                       const struct address *peer, struct hemp_request *request);
void request_auth_admit(struct request_auth *auth, struct hemp_request *request);

/* Before an admitted request runs: 0 if it may, or else an instant of clock_now() at which to ask
 * again, as also after tree_wait. This too may refuse it. */
int64_t request_auth_ready_at(struct request_auth *auth, struct hemp_request *request,
                              bool changes);

/* Whether the configuration still has every secret that a request relies on. */
bool request_auth_still_allows(const struct request_auth *auth, const struct hemp_request *request);

/* Logs a warning about a manager, subject to a rate limit. */
void request_auth_warn(struct request_auth *auth, const char *manager, const char *text);

#endif
