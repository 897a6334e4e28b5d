#include "hemp/server/connection_pool.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include "base/open_files.h"

#define STALLED_AFTER SECOND
#define DESCRIPTOR_SHARE 4 /* a pool uses at most 1/4 of RLIMIT_NOFILE */

/* The spare descriptors are eventfds, because those need no file. */
static void fill_reserve(struct connection_pool *pool)
{
    for (int fd; pool->reserved < LIMIT_RESERVE && (fd = eventfd(0, EFD_CLOEXEC)) >= 0;)
        pool->reserve[pool->reserved++] = fd;
}

void connection_pool_init(struct connection_pool *pool, struct event_base *loop,
                          struct request_auth *auth)
{
    *pool = (struct connection_pool){.loop = loop, .auth = auth};
    TAILQ_INIT(&pool->connections);
    fill_reserve(pool);
}

/* The function may close the connection that it is given. */
static void for_each(struct connection_pool *pool,
                     void (*function)(struct stream_connection *connection))
{
    for (struct stream_connection *each = TAILQ_FIRST(&pool->connections), *next; each;
         each = next) {
        next = TAILQ_NEXT(each, link);
        function(each);
    }
}

void connection_pool_release(struct connection_pool *pool)
{
    for_each(pool, stream_connection_close);
    while (pool->reserved > 0)
        close(pool->reserve[--pool->reserved]);
}

void connection_pool_recheck(struct connection_pool *pool)
{
    for_each(pool, stream_connection_recheck);
}

static void on_closed(struct stream_connection *connection, void *context)
{
    struct connection_pool *pool = context;
    TAILQ_REMOVE(&pool->connections, connection, link);
    pool->auth->counters.connections--;
    fill_reserve(pool);
}

static size_t capacity(void)
{
    return open_files_share(DESCRIPTOR_SHARE, LIMIT_CONNECTIONS - 1) + 1;
}

enum usefulness {
    UNAUTHENTICATED,
    IDLE,
    STALLED,
    BUSY
};

static enum usefulness usefulness_of(const struct stream_connection *connection, int64_t now)
{
    if (!connection->trusted)
        return UNAUTHENTICATED;
    if (stream_connection_is_idle(connection))
        return IDLE;
    return connection->phase != PHASE_WAITING && now - connection->active_at > STALLED_AFTER
               ? STALLED
               : BUSY;
}

/* Counts the connections from `host`, or all for NULL, and returns the least useful of them. The
 * newcomer, which is last in the list, is left out. Returns NULL if all are busy. */
static struct stream_connection *least_useful(struct connection_pool *pool,
                                              const struct stream_connection *newcomer,
                                              const struct address *host, size_t *count)
{
    int64_t now = clock_now();
    struct stream_connection *victim = NULL;
    enum usefulness least = BUSY;
    *count = 0;
    for (struct stream_connection *each = TAILQ_FIRST(&pool->connections); each != newcomer;
         each = TAILQ_NEXT(each, link)) {
        if (host && !address_same_host(&each->peer, host))
            continue;
        enum usefulness usefulness = usefulness_of(each, now);
        ++*count;
        if (usefulness < least ||
            (victim && usefulness == least && each->active_at < victim->active_at)) {
            victim = each;
            least = usefulness;
        }
    }
    return victim;
}

/* If more than `most` are open, from the newcomer's host or from any, drops the least useful. False
 * if that was the newcomer. */
static bool keep_within(struct connection_pool *pool, struct stream_connection *newcomer,
                        bool same_host, size_t most)
{
    size_t count;
    struct stream_connection *victim =
        least_useful(pool, newcomer, same_host ? &newcomer->peer : NULL, &count);
    if (count < most)
        return true;
    if (!victim)
        newcomer->trusted = false; /* or it would count as idle, and get no error message */
    stream_connection_drop(victim ? victim : newcomer, "past the limit of %zu connections%s", most,
                           same_host ? " from one address" : "");
    return victim != NULL;
}

bool connection_pool_free_descriptor(void *context)
{
    struct connection_pool *pool = context;
    size_t count;
    struct stream_connection *victim =
        pool->reserved ? NULL : least_useful(pool, NULL, NULL, &count);
    if (victim) /* closing it refills the reserve */
        stream_connection_drop(victim, "the agent is at its limit on open files");
    if (pool->reserved == 0)
        return false;
    close(pool->reserve[--pool->reserved]);
    return true;
}

/* Drops the largest other unauthenticated connections until all fit LIMIT_UNAUTH_MEMORY. */
static void on_input_grew(const struct stream_connection *grown, void *context)
{
    struct connection_pool *pool = context;
    for (;;) {
        struct stream_connection *largest = NULL;
        size_t total = 0;
        for (struct stream_connection *each = TAILQ_FIRST(&pool->connections); each;
             each = TAILQ_NEXT(each, link)) {
            if (each->trusted)
                continue;
            total += each->input_size;
            if (each != grown && (!largest || each->input_size > largest->input_size))
                largest = each;
        }
        if (total <= LIMIT_UNAUTH_MEMORY || !largest)
            return;
        stream_connection_drop(largest,
                               "unauthenticated requests are past the limit of %zu MiB in all",
                               LIMIT_UNAUTH_MEMORY / MIB);
    }
}

void connection_pool_accept(int fd, const struct address *peer, void *context)
{
    static const struct stream_connection_hooks hooks = {on_closed, on_input_grew};
    struct connection_pool *pool = context;
    struct stream_connection *connection =
        stream_connection_create(pool->loop, pool->auth, fd, peer, &hooks, pool);
    TAILQ_INSERT_TAIL(&pool->connections, connection, link);
    pool->auth->counters.connections++;
    if ((!peer->any.sa_family || keep_within(pool, connection, true, LIMIT_CONNECTIONS_OF_HOST)) &&
        keep_within(pool, connection, false, capacity()))
        stream_connection_start(connection);
}
