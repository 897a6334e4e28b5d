#include "base/resolver.h"

#include <ares.h>
#include <arpa/nameser.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#define FIRST_TIMEOUT_MS 2000 /* c-ares doubles it for the second try */
#define TRIES 2

struct watch {
    LIST_ENTRY(watch) link;
    struct event *event;
};

struct resolver {
    struct event_base *loop;
    struct event *timer;
    ares_channel channel; /* NULL until needed */
    size_t running;
    LIST_HEAD(, watch) watches;
};

struct lookup {
    struct resolver *resolver;
    struct event *delivery; /* set once the result is in */
    bool cancelled;
    lookup_fn *done;
    void *context;
    struct lookup_result result;
};

static void set_timer(struct resolver *resolver)
{
    struct timeval span;
    if (resolver->channel && ares_timeout(resolver->channel, NULL, &span))
        evtimer_add(resolver->timer, &span);
    else
        evtimer_del(resolver->timer);
}

static void on_ready(evutil_socket_t fd, short what, void *context)
{
    struct resolver *resolver = context;
    ares_process_fd(resolver->channel, what & EV_READ ? fd : ARES_SOCKET_BAD,
                    what & EV_WRITE ? fd : ARES_SOCKET_BAD);
    set_timer(resolver);
}

static void on_socket_state(void *context, ares_socket_t fd, int readable, int writable)
{
    struct resolver *resolver = context;
    struct watch *watch;
    LIST_FOREACH (watch, &resolver->watches, link) {
        if (event_get_fd(watch->event) == fd) {
            LIST_REMOVE(watch, link);
            event_free(watch->event);
            free(watch);
            break;
        }
    }
    if (!readable && !writable)
        return;
    short what = (short)(EV_PERSIST | (readable ? EV_READ : 0) | (writable ? EV_WRITE : 0));
    watch = alloc_zero(1, sizeof *watch);
    watch->event = event_new(resolver->loop, fd, what, on_ready, resolver);
    event_add(watch->event, NULL);
    LIST_INSERT_HEAD(&resolver->watches, watch, link);
}

struct resolver *resolver_create(struct event_base *loop)
{
    struct resolver *resolver = alloc_zero(1, sizeof *resolver);
    resolver->loop = loop;
    resolver->timer = evtimer_new(loop, on_ready, resolver);
    return resolver;
}

static void close_channel(struct resolver *resolver)
{
    if (resolver->channel)
        ares_destroy(resolver->channel);
    resolver->channel = NULL;
}

void resolver_destroy(struct resolver *resolver)
{
    if (!resolver)
        return;
    close_channel(resolver);
    event_free(resolver->timer);
    free(resolver);
}

static void free_lookup(struct lookup *lookup)
{
    if (lookup->delivery)
        event_free(lookup->delivery);
    free(lookup->result.message);
    free(lookup);
}

static void on_delivery(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct lookup *lookup = context;
    lookup->done(&lookup->result, lookup->context);
    free_lookup(lookup);
}

static const char *failure_text(int status)
{
    switch (status) {
    case ARES_SUCCESS:
        return NULL;
    case ARES_ENOTFOUND:
    case ARES_ENODATA:
        return "no such name";
    case ARES_ETIMEOUT:
        return "the name server does not answer";
    case ARES_ECONNREFUSED:
        return "no name server can be reached";
    default:
        return ares_strerror(status);
    }
}

static void deliver(struct lookup *lookup, int status)
{
    lookup->resolver->running--;
    lookup->result.failure = failure_text(status);
    lookup->delivery = event_new(lookup->resolver->loop, -1, 0, on_delivery, lookup);
    event_active(lookup->delivery, 0, 0);
}

static void finish(struct lookup *lookup, int status)
{
    deliver(lookup, status);
    if (lookup->cancelled)
        free_lookup(lookup);
}

static struct lookup *begin(struct resolver *resolver, lookup_fn *done, void *context)
{
    struct lookup *lookup = alloc_zero(1, sizeof *lookup);
    *lookup = (struct lookup){.resolver = resolver, .done = done, .context = context};
    resolver->running++;
    return lookup;
}

/* False, with the look-up finished, if c-ares cannot start. */
static bool open_channel(struct lookup *lookup)
{
    struct resolver *resolver = lookup->resolver;
    /* A channel reads resolv.conf once, so an idle one is replaced. */
    if (resolver->running == 1)
        close_channel(resolver);
    if (resolver->channel)
        return true;
    struct ares_options options = {
        .timeout = FIRST_TIMEOUT_MS,
        .tries = TRIES,
        .sock_state_cb = on_socket_state,
        .sock_state_cb_data = resolver,
    };
    int status = ares_init_options(&resolver->channel, &options,
                                   ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB);
    if (status != ARES_SUCCESS) {
        resolver->channel = NULL;
        deliver(lookup, status);
    }
    return status == ARES_SUCCESS;
}

static void on_addresses(void *context, int status, int timeouts UNUSED,
                         struct ares_addrinfo *found)
{
    struct lookup *lookup = context;
    struct lookup_result *result = &lookup->result;
    if (found) {
        for (struct ares_addrinfo_node *node = found->nodes;
             node && result->address_count < RESOLVER_ADDRESSES_MAX; node = node->ai_next)
            if (address_from_sockaddr(node->ai_addr, &result->addresses[result->address_count]))
                result->address_count++;
        ares_freeaddrinfo(found);
    }
    finish(lookup, status == ARES_SUCCESS && result->address_count == 0 ? ARES_ENODATA : status);
}

struct lookup *resolver_find_host(struct resolver *resolver, const char *host, int family,
                                  lookup_fn *done, void *context)
{
    struct lookup *lookup = begin(resolver, done, context);
    struct address *first = &lookup->result.addresses[0];
    if (address_from_host(host, 0, first)) {
        lookup->result.address_count = family == AF_UNSPEC || family == first->any.sa_family;
        deliver(lookup, lookup->result.address_count ? ARES_SUCCESS : ARES_EBADFAMILY);
    } else if (open_channel(lookup)) {
        struct ares_addrinfo_hints hints = {.ai_family = family};
        ares_getaddrinfo(resolver->channel, host, NULL, &hints, on_addresses, lookup);
        set_timer(resolver);
    }
    return lookup;
}

static void on_message(void *context, int status, int timeouts UNUSED, unsigned char *message,
                       int length)
{
    struct lookup *lookup = context;
    if (status == ARES_SUCCESS) {
        lookup->result.message_length = (size_t)length;
        lookup->result.message = memcpy(alloc_zero((size_t)length, 1), message, (size_t)length);
    }
    finish(lookup, status);
}

#if ARES_VERSION >= 0x011c00 /* 1.28 deprecates ares_search */
static void on_record(void *context, ares_status_t status, size_t timeouts,
                      const ares_dns_record_t *record)
{
    unsigned char *message = NULL;
    size_t length = 0;
    if (status == ARES_SUCCESS)
        status = ares_dns_write(record, &message, &length);
    on_message(context, (int)status, (int)timeouts, message, (int)length);
    ares_free_string(message);
}

static void search(struct lookup *lookup, const char *name, int type)
{
    ares_dns_record_t *query = NULL;
    ares_status_t status =
        ares_dns_record_create(&query, 0, ARES_FLAG_RD, ARES_OPCODE_QUERY, ARES_RCODE_NOERROR);
    if (status == ARES_SUCCESS)
        status = ares_dns_record_query_add(query, name, (ares_dns_rec_type_t)type, ARES_CLASS_IN);
    if (status == ARES_SUCCESS) /* a failure from here on goes to on_record */
        ares_search_dnsrec(lookup->resolver->channel, query, on_record, lookup);
    else
        deliver(lookup, (int)status);
    ares_dns_record_destroy(query);
}
#else
static void search(struct lookup *lookup, const char *name, int type)
{
    ares_search(lookup->resolver->channel, name, ns_c_in, type, on_message, lookup);
}
#endif

struct lookup *resolver_query(struct resolver *resolver, const char *name, int type,
                              lookup_fn *done, void *context)
{
    struct lookup *lookup = begin(resolver, done, context);
    if (open_channel(lookup)) {
        search(lookup, name, type);
        set_timer(resolver);
    }
    return lookup;
}

void lookup_cancel(struct lookup *lookup)
{
    if (lookup && lookup->delivery)
        free_lookup(lookup);
    else if (lookup)
        lookup->cancelled = true; /* c-ares cannot drop one query; finish() frees it */
}
