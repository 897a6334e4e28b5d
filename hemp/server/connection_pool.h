/* A bounded set of connections. When it is full, a new one takes the place of the least useful:
 * a stranger, or else one that is idle or stalled. So nobody can lock a manager out by holding
 * connections open. It keeps a few descriptors in reserve, so that neither can the rest of the
 * agent by using up all the others. */
#ifndef HEMP_POOL_H
#define HEMP_POOL_H

#include "base/listener.h"
#include "hemp/server/stream_connection.h"

struct pool {
    struct event_base *loop;
    struct gate *gate;
    TAILQ_HEAD(, connection) connections;
    int reserve[LIMIT_RESERVE];
    size_t reserved;
};

void pool_init(struct pool *pool, struct event_base *loop, struct gate *gate);
void pool_release(struct pool *pool);

/* For a listener, with the pool as its context. */
listener_accept_fn pool_accept;
listener_relief_fn pool_make_way;

/* After a reload. */
void pool_recheck(struct pool *pool);

/* For a connection that has just closed its socket. */
void pool_forget(struct pool *pool, struct connection *connection);

/* For a stranger that took more memory: drops others until all fit LIMIT_STRANGER_MEMORY. */
void pool_trim_strangers(struct pool *pool, const struct connection *grown);

#endif
