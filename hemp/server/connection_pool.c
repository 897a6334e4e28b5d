#include "hemp/server/connection_pool.h"

#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#define STALLED_AFTER SECOND
#define DESCRIPTOR_SHARE 4 /* a pool takes at most one in this many */

/* Any descriptor would do. This kind needs no file. */
static void fill_reserve(struct pool *pool)
{
    for (int fd; pool->reserved < LIMIT_RESERVE && (fd = eventfd(0, EFD_CLOEXEC)) >= 0;)
        pool->reserve[pool->reserved++] = fd;
}

void pool_init(struct pool *pool, struct event_base *loop, struct gate *gate)
{
    *pool = (struct pool){.loop = loop, .gate = gate};
    TAILQ_INIT(&pool->connections);
    fill_reserve(pool);
}

/* The function may close the connection that it is given. */
static void for_each(struct pool *pool, void (*function)(struct connection *connection))
{
    for (struct connection *each = TAILQ_FIRST(&pool->connections), *next; each; each = next) {
        next = TAILQ_NEXT(each, link);
        function(each);
    }
}

void pool_release(struct pool *pool)
{
    for_each(pool, connection_close);
    while (pool->reserved > 0)
        close(pool->reserve[--pool->reserved]);
}

void pool_recheck(struct pool *pool)
{
    for_each(pool, connection_recheck);
}

void pool_forget(struct pool *pool, struct connection *connection)
{
    TAILQ_REMOVE(&pool->connections, connection, link);
    pool->gate->counters.connections--;
    fill_reserve(pool);
}

static size_t capacity(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 ||
        limit.rlim_cur / DESCRIPTOR_SHARE >= LIMIT_CONNECTIONS)
        return LIMIT_CONNECTIONS;
    return limit.rlim_cur / DESCRIPTOR_SHARE + 1;
}

enum worth {
    STRANGER,
    IDLE,
    STALLED,
    BUSY
};

static enum worth worth_of(const struct connection *connection, int64_t now)
{
    if (!connection->trusted)
        return STRANGER;
    if (connection_is_idle(connection))
        return IDLE;
    return now - connection->active_at > STALLED_AFTER ? STALLED : BUSY;
}

/* Counts the connections from a host, or from any for NULL, and finds the least useful of them.
 * That is never the newcomer, and is NULL if all the others are busy. */
static struct connection *least_useful(struct pool *pool, const struct connection *newcomer,
                                       const struct address *host, size_t *count)
{
    int64_t now = clock_now();
    struct connection *victim = NULL;
    enum worth least = BUSY;
    *count = 0;
    for (struct connection *each = TAILQ_FIRST(&pool->connections); each != newcomer;
         each = TAILQ_NEXT(each, link)) {
        if (host && !address_same_host(&each->peer, host))
            continue;
        enum worth worth = worth_of(each, now);
        ++*count;
        if (worth < least || (victim && worth == least && each->active_at < victim->active_at)) {
            victim = each;
            least = worth;
        }
    }
    return victim;
}

/* If more than `most` are open, from the newcomer's host or from any, drops the least useful. False
 * if that was the newcomer. */
static bool keep_within(struct pool *pool, struct connection *newcomer, bool same_host, size_t most)
{
    size_t count;
    struct connection *victim =
        least_useful(pool, newcomer, same_host ? &newcomer->peer : NULL, &count);
    if (count < most)
        return true;
    if (!victim)
        newcomer->trusted = false; /* so that it is told why */
    connection_drop(victim ? victim : newcomer, "past the limit of %zu connections%s", most,
                    same_host ? " from one address" : "");
    return victim != NULL;
}

bool pool_make_way(void *context)
{
    struct pool *pool = context;
    size_t count;
    struct connection *victim = pool->reserved ? NULL : least_useful(pool, NULL, NULL, &count);
    if (victim) /* its descriptor goes to the reserve */
        connection_drop(victim, "the agent is at its limit on open files");
    if (pool->reserved == 0)
        return false;
    close(pool->reserve[--pool->reserved]);
    return true;
}

void pool_accept(int fd, const struct address *peer, void *context)
{
    struct pool *pool = context;
    struct connection *connection = connection_create(pool->loop, pool, pool->gate, fd, peer);
    TAILQ_INSERT_TAIL(&pool->connections, connection, link);
    pool->gate->counters.connections++;
    if ((!peer->any.sa_family || keep_within(pool, connection, true, LIMIT_CONNECTIONS_OF_HOST)) &&
        keep_within(pool, connection, false, capacity()))
        connection_start(connection);
}

void pool_trim_strangers(struct pool *pool, const struct connection *grown)
{
    for (;;) {
        struct connection *largest = NULL;
        size_t total = 0;
        for (struct connection *each = TAILQ_FIRST(&pool->connections); each;
             each = TAILQ_NEXT(each, link)) {
            if (each->trusted)
                continue;
            total += each->input_size;
            if (each != grown && (!largest || each->input_size > largest->input_size))
                largest = each;
        }
        if (total <= LIMIT_STRANGER_MEMORY || !largest)
            return;
        connection_drop(largest, "unauthenticated requests are past the limit of %zu MiB in all",
                        LIMIT_STRANGER_MEMORY / MIB);
    }
}
