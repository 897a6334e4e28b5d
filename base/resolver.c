#include "base/resolver.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/loop.h"
#include "base/resolver_answer.h"
#include "base/resolver_dns.h"
#include "base/resolver_hosts.h"
#include "base/throttle.h"

#define HOSTS_PATH "/etc/hosts"
#define RESOLV_CONF_PATH "/etc/resolv.conf"
#define FILE_CHECK_INTERVAL SECOND

#define TTL_MIN SECOND
#define TTL_MAX (3600 * SECOND)
#define FAILURE_TTL (2 * SECOND)
#define CACHED_MAX 131072
#define CACHED_MESSAGE_MAX 1232 /* octets */

#define QUERIES_A_SECOND 500
#define QUERY_BURST 50
#define QUEUED_MAX 65536
#define ASKED_MAX 4096

enum stage {
    QUEUED,
    ASKED,
    CACHED,
    STAGES
};

/* One question, from the queue to the cache. */
struct query {
    struct dns_question question; /* first, as the key of the tree */
    struct resolver *resolver;
    enum stage stage;
    TAILQ_ENTRY(query) link;
    TAILQ_HEAD(, lookup) waiters;

    int64_t expires;
    const char *failure;
    bool absent, shortage;
    void *data; /* the addresses, or the message */
    size_t size;
    char name[];
};

TAILQ_HEAD(query_list, query);

struct resolver {
    struct event_base *loop;
    struct dns_client *dns;
    void *queries;                   /* a tsearch tree */
    struct query_list lists[STAGES]; /* oldest first; in the cache, least recently used first */
    size_t counts[STAGES];
    struct throttle rate_limit;
    struct event *queue_timer;
    bool is_uncached;

    struct hosts hosts;
    int hosts_error; /* the errno value if it could not be read */
    struct stat hosts_seen, resolv_conf_seen;
    int64_t next_file_check;
};

struct lookup {
    struct query *query; /* while it waits */
    TAILQ_ENTRY(lookup) link;
    struct event *delivery;
    lookup_fn *done;
    void *context;
    struct lookup_result result;
};

static int compare_questions(const void *left, const void *right)
{
    const struct dns_question *a = left;
    const struct dns_question *b = right;
    if (a->type != b->type)
        return a->type - b->type;
    return a->family != b->family ? a->family - b->family : strcasecmp(a->name, b->name);
}

static void list_query(struct query *query, enum stage stage)
{
    query->stage = stage;
    TAILQ_INSERT_TAIL(&query->resolver->lists[stage], query, link);
    query->resolver->counts[stage]++;
}

static void unlist_query(struct query *query)
{
    TAILQ_REMOVE(&query->resolver->lists[query->stage], query, link);
    query->resolver->counts[query->stage]--;
}

static void move_query(struct query *query, enum stage stage)
{
    unlist_query(query);
    list_query(query, stage);
}

static void drop_query(struct query *query)
{
    unlist_query(query);
    tdelete(query, &query->resolver->queries, compare_questions);
    free(query->data);
    free(query);
}

/* Drops the oldest of a stage while there are more than `keep`, or they have expired by `now`. */
static void trim(struct resolver *resolver, enum stage stage, size_t keep, int64_t now)
{
    struct query *next = TAILQ_FIRST(&resolver->lists[stage]);
    while (next && (resolver->counts[stage] > keep || next->expires <= now)) {
        struct query *query = next;
        next = TAILQ_NEXT(query, link);
        drop_query(query);
    }
}

static void *copy_of(const void *data, size_t size)
{
    return size ? memcpy(alloc_zero(size, 1), data, size) : NULL;
}

static void deliver(struct lookup *lookup)
{
    lookup->query = NULL;
    event_active(lookup->delivery, 0, 0);
}

static void deliver_answer(struct lookup *lookup, const struct query *query)
{
    struct lookup_result *result = &lookup->result;
    result->failure = query->failure;
    result->absent = query->absent;
    result->shortage = query->shortage;
    if (query->question.type != DNS_ADDRESSES) {
        result->message = copy_of(query->data, query->size);
        result->message_length = query->size;
    } else if (query->size) {
        memcpy(result->addresses, query->data, query->size);
        result->address_count = query->size / sizeof *result->addresses;
    }
    deliver(lookup);
}

static int64_t lifetime(const struct lookup_result *result, int64_t ttl)
{
    if (result->failure)
        return FAILURE_TTL;
    return ttl < TTL_MIN ? TTL_MIN : ttl > TTL_MAX ? TTL_MAX : ttl;
}

/* Has the queue served from the loop, unless that is due anyway. */
static void wake_queue(struct resolver *resolver)
{
    if (resolver->counts[QUEUED] && !evtimer_pending(resolver->queue_timer, NULL))
        loop_timer_at(resolver->queue_timer, clock_now());
}

static void on_answer(struct dns_question *question, const struct lookup_result *result,
                      int64_t ttl)
{
    struct query *query = CONTAINER_OF(question, struct query, question);
    struct resolver *resolver = query->resolver;
    bool addresses = question->type == DNS_ADDRESSES;
    int64_t now = clock_now();
    query->expires = now + lifetime(result, ttl);
    query->failure = result->failure;
    query->absent = result->absent;
    query->shortage = result->shortage;
    query->size =
        addresses ? result->address_count * sizeof *result->addresses : result->message_length;
    query->data = copy_of(addresses ? (void *)result->addresses : result->message, query->size);

    struct lookup *lookup;
    TAILQ_FOREACH (lookup, &query->waiters, link)
        deliver_answer(lookup, query);
    TAILQ_INIT(&query->waiters);
    trim(resolver, CACHED, CACHED_MAX - 1, now);
    if (result->message_length > CACHED_MESSAGE_MAX || resolver->is_uncached)
        drop_query(query);
    else
        move_query(query, CACHED);
    wake_queue(resolver);
}

/* Updates `seen`. A missing file reads as all zero. */
static bool file_changed(const char *path, struct stat *seen)
{
    struct stat before = *seen;
    if (stat(path, seen) != 0)
        *seen = (struct stat){0};
    return seen->st_dev != before.st_dev || seen->st_ino != before.st_ino ||
           seen->st_size != before.st_size ||
           clock_from_timespec(seen->st_ctim) != clock_from_timespec(before.st_ctim);
}

/* Forgets the old servers' answers. What they were still asked goes first to the new ones. */
static void change_servers(struct resolver *resolver)
{
    dns_client_reset(resolver->dns);
    trim(resolver, CACHED, 0, 0);
    for (struct query *query; (query = TAILQ_LAST(&resolver->lists[ASKED], query_list));) {
        unlist_query(query);
        query->stage = QUEUED;
        TAILQ_INSERT_HEAD(&resolver->lists[QUEUED], query, link);
        resolver->counts[QUEUED]++;
    }
    wake_queue(resolver);
}

static void check_files(struct resolver *resolver, int64_t now)
{
    if (now < resolver->next_file_check)
        return;
    resolver->next_file_check = now + FILE_CHECK_INTERVAL;
    if (file_changed(HOSTS_PATH, &resolver->hosts_seen) || resolver->hosts_error)
        resolver->hosts_error = hosts_read(&resolver->hosts, HOSTS_PATH) ? 0 : errno;
    if (file_changed(RESOLV_CONF_PATH, &resolver->resolv_conf_seen))
        change_servers(resolver);
}

static void serve_queue(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct resolver *resolver = context;
    int64_t now = clock_now();
    check_files(resolver, now);
    while (resolver->counts[QUEUED] && resolver->counts[ASKED] < ASKED_MAX) {
        if (!throttle_allow(&resolver->rate_limit, now)) {
            loop_timer_at(resolver->queue_timer, now + resolver->rate_limit.interval);
            return;
        }
        struct query *query = TAILQ_FIRST(&resolver->lists[QUEUED]);
        move_query(query, ASKED);
        dns_client_ask(resolver->dns, &query->question);
    }
}

struct resolver *resolver_create(struct event_base *loop)
{
    struct resolver *resolver = alloc_zero(1, sizeof *resolver);
    resolver->loop = loop;
    resolver->dns = dns_client_create(loop, on_answer);
    resolver->queue_timer = evtimer_new(loop, serve_queue, resolver);
    resolver->rate_limit =
        (struct throttle){.interval = SECOND / QUERIES_A_SECOND, .burst = QUERY_BURST};
    for (int stage = 0; stage < STAGES; stage++)
        TAILQ_INIT(&resolver->lists[stage]);
    return resolver;
}

struct resolver *resolver_create_uncached(struct event_base *loop)
{
    struct resolver *resolver = resolver_create(loop);
    resolver->is_uncached = true;
    return resolver;
}

void resolver_destroy(struct resolver *resolver)
{
    if (!resolver)
        return;
    dns_client_destroy(resolver->dns);
    for (int stage = 0; stage < STAGES; stage++)
        trim(resolver, stage, 0, 0);
    hosts_release(&resolver->hosts);
    event_free(resolver->queue_timer);
    free(resolver);
}

void lookup_cancel(struct lookup *lookup)
{
    if (!lookup)
        return;
    struct query *query = lookup->query;
    if (query) {
        TAILQ_REMOVE(&query->waiters, lookup, link);
        /* c-ares cannot drop one query, so one that was asked goes on into the cache. */
        if (query->stage == QUEUED && TAILQ_EMPTY(&query->waiters))
            drop_query(query);
    }
    event_free(lookup->delivery);
    free(lookup->result.message);
    free(lookup);
}

static void on_delivery(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct lookup *lookup = context;
    lookup->done(&lookup->result, lookup->context);
    lookup_cancel(lookup);
}

static struct lookup *begin(struct resolver *resolver, lookup_fn *done, void *context)
{
    struct lookup *lookup = alloc_zero(1, sizeof *lookup);
    lookup->done = done;
    lookup->context = context;
    lookup->delivery = event_new(resolver->loop, -1, 0, on_delivery, lookup);
    return lookup;
}

/* NULL where the queue or the memory is full. */
static struct query *enqueue(struct resolver *resolver, const struct dns_question *question)
{
    if (resolver->counts[QUEUED] >= QUEUED_MAX)
        return NULL;
    size_t size = strlen(question->name) + 1;
    struct query *query = alloc_zero(1, sizeof *query + size);
    query->question = *question;
    query->question.name = memcpy(query->name, question->name, size);
    query->resolver = resolver;
    TAILQ_INIT(&query->waiters);
    if (!tsearch(query, &resolver->queries, compare_questions)) {
        free(query);
        return NULL;
    }
    list_query(query, QUEUED);
    wake_queue(resolver);
    return query;
}

static void ask_dns(struct resolver *resolver, struct lookup *lookup,
                    const struct dns_question *question, int64_t now)
{
    struct query **found = tfind(question, &resolver->queries, compare_questions);
    struct query *query = found ? *found : NULL;
    if (query && query->stage == CACHED) {
        if (now < query->expires) {
            move_query(query, CACHED);
            deliver_answer(lookup, query);
            return;
        }
        drop_query(query);
        query = NULL;
    }
    lookup->query = query ? query : enqueue(resolver, question);
    if (lookup->query) {
        TAILQ_INSERT_TAIL(&lookup->query->waiters, lookup, link);
        return;
    }
    lookup->result.failure = "too many names wait to be looked up";
    lookup->result.shortage = true;
    deliver(lookup);
}

static bool answer_numeric(const char *host, int family, struct lookup_result *result)
{
    struct address address;
    if (!address_from_host(host, 0, &address))
        return false;
    result->absent = family != AF_UNSPEC && family != address.any.sa_family;
    if (result->absent)
        result->failure = "the address is of the other family";
    else
        answer_add_address(result, &address);
    return true;
}

/* RFC 6761, section 6.3: these names are loopback, and no server is asked for them. */
static bool answer_localhost(const char *host, int family, struct lookup_result *result)
{
    const char *dot = strrchr(host, '.');
    if (strcasecmp(dot ? dot + 1 : host, "localhost") != 0)
        return false;
    if (family != AF_INET6)
        answer_numeric("127.0.0.1", family, result);
    if (family != AF_INET)
        answer_numeric("::1", family, result);
    return true;
}

static bool answer_from_hosts(struct resolver *resolver, const char *host, int family,
                              struct lookup_result *result)
{
    hosts_find(&resolver->hosts, host, family, result);
    return result->address_count || answer_note_shortage(result, resolver->hosts_error);
}

struct lookup *resolver_find_host(struct resolver *resolver, const char *host, int family,
                                  lookup_fn *done, void *context)
{
    struct lookup *lookup = begin(resolver, done, context);
    struct dns_question question = {.name = host, .type = DNS_ADDRESSES, .family = family};
    int64_t now = clock_now();
    check_files(resolver, now);
    if (answer_numeric(host, family, &lookup->result) ||
        answer_from_hosts(resolver, host, family, &lookup->result) ||
        answer_localhost(host, family, &lookup->result))
        deliver(lookup);
    else
        ask_dns(resolver, lookup, &question, now);
    return lookup;
}

struct lookup *resolver_query(struct resolver *resolver, const char *name, int type,
                              lookup_fn *done, void *context)
{
    struct lookup *lookup = begin(resolver, done, context);
    int64_t now = clock_now();
    check_files(resolver, now);
    ask_dns(resolver, lookup, &(struct dns_question){.name = name, .type = type}, now);
    return lookup;
}
