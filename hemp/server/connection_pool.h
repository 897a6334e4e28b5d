/* A bounded set of connections. When it is full, a new one evicts the least useful: first an
 * unauthenticated one, then an idle one, then a stalled one. So holding connections open cannot
 * lock a manager out. A few spare descriptors let it accept even when the agent has run out of
 * them. */
#ifndef HEMP_SERVER_CONNECTION_POOL_H
#define HEMP_SERVER_CONNECTION_POOL_H

#include "base/listener.h"
#include "hemp/server/stream_connection.h"

struct connection_pool {
    struct event_base *loop;
    struct request_auth *auth;
    TAILQ_HEAD(, stream_connection) connections;
    int reserve[LIMIT_RESERVE];
    size_t reserved;
};

void connection_pool_init(struct connection_pool *pool, struct event_base *loop,
                          struct request_auth *auth);
void connection_pool_release(struct connection_pool *pool);

/* For a listener, with the pool as its context. */
listener_accept_fn connection_pool_accept;
listener_relief_fn connection_pool_free_descriptor;

/* After a reload, applies stream_connection_recheck to every connection. */
void connection_pool_recheck(struct connection_pool *pool);

#endif
