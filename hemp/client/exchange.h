/* Sends one request over a link, and reads its response. */
#ifndef HEMP_CLIENT_EXCHANGE_H
#define HEMP_CLIENT_EXCHANGE_H

#include "hemp/client/link.h"
#include "hemp/client/objects.h"

/* `data` holds the contents of Data, and `secret` may be NULL. A refusal fails, and its offset in
 * `objects` then counts from the start of `data`. */
bool exchange_run(struct link *link, const struct hemp_secret *secret,
                  const struct ber_writer *data, struct objects *objects, struct hemp_error *error);

#endif
