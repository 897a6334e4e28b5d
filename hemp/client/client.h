/* What the library's other parts may know of a client. */
#ifndef HEMP_CLIENT_CLIENT_H
#define HEMP_CLIENT_CLIENT_H

#include "hemp/client/link.h"

const struct link *client_link(const struct hemp_client *client);

/* The name of the key that seals its messages, or NULL. */
const char *client_key_name(const struct hemp_client *client);

/* Gives the caller the reply of the last query, for item_free. */
struct hemp_item *client_take_reply(struct hemp_client *client);

#endif
