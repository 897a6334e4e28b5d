/* Turns a request that has passed the gate into the octets of its response. */
#ifndef HEMP_REPLY_H
#define HEMP_REPLY_H

#include "hemp/auth/request_auth.h"

/* Replaces what `out` holds by an error message, sealed unless `key` is NULL. */
void reply_error(struct ber_writer *out, int64_t id, const struct wire_error *failure,
                 const struct seal_key *key);

/* The same for a request's own `failure`, sealed as it asked. */
void reply_refusal(struct ber_writer *out, const struct request *request);

/* The whole response to a request over UDP. Returns whether the request changed the tree, which
 * it may do only if the response can be `kept` for a retry. */
bool reply_datagram(struct gate *gate, struct request *request, bool kept, struct ber_writer *out);

/* A response on a stream, made a slice at a time. The request must outlast it. */
struct reply;

enum reply_state {
    REPLY_WORKING, /* `out` is not ready to send, and must be left alone */
    REPLY_PART,    /* send `out`, set its length to 0, and call again */
    REPLY_LAST,    /* send `out` */
    REPLY_BROKEN,  /* it cannot be finished */
};

struct reply *reply_begin(struct gate *gate, struct request *request, struct ber_writer *out);
enum reply_state reply_continue(struct reply *reply);
void reply_free(struct reply *reply); /* takes NULL */

#endif
