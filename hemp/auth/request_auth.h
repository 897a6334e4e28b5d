/* Decides what becomes of a message: opens it, authenticates it, and reports those that fail. */
#ifndef HEMP_GATE_H
#define HEMP_GATE_H

#include "base/address.h"
#include "base/throttle.h"
#include "hemp/auth/counters.h"
#include "hemp/auth/credentials.h"
#include "hemp/auth/replay.h"
#include "hemp/codec/message.h"

/* What all the ways into the agent share. */
struct gate {
    struct hemp_counters counters;
    struct tree *tree;
    const struct credentials *credentials;
    struct replay *replay;
    struct throttle reports, complaints;
    uint64_t unreported; /* failures since the last event */
    size_t spooled;      /* octets */
};

struct gate gate_of(struct tree *tree, const struct credentials *credentials);

enum verdict {
    VERDICT_IGNORE, /* it is no request */
    VERDICT_DENY,   /* it failed authentication, and gets no reply */
    VERDICT_REFUSE, /* the reply is `failure` */
    VERDICT_RUN,
};

/* It holds secrets, and points into the octets that it was read from. */
struct request {
    struct message message;
    char manager[ADDRESS_TEXT_SIZE];
    enum verdict verdict;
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
 * The verdict is final only after gate_admit, which spends a sealed request's one chance to run. */
void gate_read(struct gate *gate, uint8_t *octets, size_t size, const struct address *peer,
               struct request *request);
void gate_admit(struct gate *gate, struct request *request);

/* Whether the configuration still has every secret that a request relies on. */
bool gate_still_allows(const struct gate *gate, const struct request *request);

/* Logs a peer's misbehaviour, at a bounded rate. */
void gate_complain(struct gate *gate, const char *manager, const char *text);

#endif
