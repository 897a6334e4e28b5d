/* Reads the response to one request. An unsealed one is read as it arrives. A sealed one is read
 * whole, since nothing in it can be trusted before its last octet. */
#ifndef HEMP_CLIENT_REPLY_H
#define HEMP_CLIENT_REPLY_H

#include "hemp/client/objects.h"
#include "hemp/codec/seal.h"

#define REPLY_SEALED_MAX (((size_t)1 << 30) + 4096)

enum reply_result {
    REPLY_READ,    /* to its end; the objects say whether it was a refusal */
    REPLY_FOREIGN, /* not the response to this request, and no object was read */
    REPLY_BROKEN,  /* malformed, cut off or stopped among its objects */
};

/* `key` is the request's, or NULL. It may change the source's octets. Only REPLY_READ and a stop
 * leave the error alone. */
enum reply_result reply_read(struct source *source, int64_t id, const struct seal_key *key,
                             struct objects *objects, struct hemp_error *error);

#endif
