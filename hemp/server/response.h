/* Builds the response to a request that request_auth.h has checked: an error, one datagram, or a
 * stream of slices. */
#ifndef HEMP_SERVER_RESPONSE_H
#define HEMP_SERVER_RESPONSE_H

#include <event2/event.h>

#include "hemp/auth/request_auth.h"

/* Replaces what `out` holds by an error message, sealed unless `key` is NULL. */
void response_error(struct ber_writer *out, int64_t id, const struct wire_error *failure,
                    const struct seal_key *key);

/* The same for a request's own `failure`, sealed as it asked. */
void response_refusal(struct ber_writer *out, const struct hemp_request *request);

/* A response that is made a slice at a time. The request must outlast it. */
struct response;

enum response_state {
    RESPONSE_WORKING, /* `out` is not ready to send, and must be left alone */
    RESPONSE_WAITING, /* the same, and it will fire its timer when it can go on */
    RESPONSE_PART,    /* send `out`, set its length to 0, and call again */
    RESPONSE_LAST,    /* send `out` */
    RESPONSE_BROKEN,  /* it cannot be finished */
};

struct response_options {
    struct event *timer;
    bool datagram; /* the response has one part, and is never broken */
    /* If not NULL, changes are refused with this text. */
    const char *no_changes;
};

struct response *response_begin(struct request_auth *auth, struct hemp_request *request,
                                const struct response_options *options, struct ber_writer *out);
enum response_state response_continue(struct response *response);

/* Whether it has changed the tree. */
bool response_changed(const struct response *response);

void response_free(struct response *response); /* takes NULL */

#endif
