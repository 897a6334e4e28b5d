/* A bounded set of connections. When it is full, a new one takes the place of the least useful:
 * a stranger, or else one that is idle or stalled. So nobody can lock a manager out by holding
 * connections open. It keeps a few descriptors in reserve, so that neither can the rest of the
 * agent by using up all the others. */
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

/* After a reload. */
void connection_pool_recheck(struct connection_pool *pool);

#endif
