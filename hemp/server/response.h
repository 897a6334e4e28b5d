/* Builds the response to a request that request_auth.h has checked: an error, one datagram, or a
 * stream of slices. */
#ifndef HEMP_SERVER_RESPONSE_H
#define HEMP_SERVER_RESPONSE_H

#include "hemp/auth/request_auth.h"

/* Replaces what `out` holds by an error message, sealed unless `key` is NULL. */
void response_error(struct ber_writer *out, int64_t id, const struct wire_error *failure,
                    const struct seal_key *key);

/* The same for a request's own `failure`, sealed as it asked. */
void response_refusal(struct ber_writer *out, const struct hemp_request *request);

/* Builds the whole response to a UDP request, and returns whether the tree changed. Changes are
 * refused unless the response is `cacheable`, since a retry would make them again. */
bool response_datagram(struct request_auth *auth, struct hemp_request *request, bool cacheable,
                       struct ber_writer *out);

/* A response on a stream, made a slice at a time. The request must outlast it. */
struct response;

enum response_state {
    RESPONSE_WORKING, /* `out` is not ready to send, and must be left alone */
    RESPONSE_PART,    /* send `out`, set its length to 0, and call again */
    RESPONSE_LAST,    /* send `out` */
    RESPONSE_BROKEN,  /* it cannot be finished */
};

struct response *response_begin(struct request_auth *auth, struct hemp_request *request,
                                struct ber_writer *out);
enum response_state response_continue(struct response *response);
void response_free(struct response *response); /* takes NULL */

#endif
