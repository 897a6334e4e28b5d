/* Accepts stream connections on an event loop. When descriptors run out it says so and pauses,
 * where a plain listener would spin. */
#ifndef BASE_LISTENER_H
#define BASE_LISTENER_H

#include <event2/event.h>

#include "base/address.h"

struct listener;

/* Takes over `fd`, which is non-blocking. On a Unix socket `peer` is all zero. */
typedef void listener_accept_fn(int fd, const struct address *peer, void *context);

/* Listens on a TCP address, or returns NULL. */
struct listener *listener_open(struct event_base *loop, const struct address *address,
                               listener_accept_fn *accept, void *context, struct error *error);

/* Takes over a non-blocking socket that already listens. */
struct listener *listener_adopt(struct event_base *loop, int fd, listener_accept_fn *accept,
                                void *context);

/* Closes a descriptor so that a waiting connection can have it, or is false. */
typedef bool listener_relief_fn(void *context);

/* Has the listener try that, with its own context, before it pauses. */
void listener_on_shortage(struct listener *listener, listener_relief_fn *relieve);

/* Closes the socket. Takes NULL, and may be called from the accept function. */
void listener_close(struct listener *listener);

#endif
