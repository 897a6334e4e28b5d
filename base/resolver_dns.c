#include "base/resolver_dns.h"

#include <ares.h>
#include <arpa/nameser.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/resolver_answer.h"

#define FIRST_TIMEOUT_MS 2000 /* c-ares doubles it for the second try */
#define TRIES 2
/* c-ares does not tell why one family gave nothing, nor for how long that holds. */
#define ONE_FAMILY_TTL_MAX 300
#define AFTER_TIMEOUT_TTL_MAX 5

struct watch {
    LIST_ENTRY(watch) link;
    struct event *event;
};

struct dns_client {
    struct event_base *loop;
    struct event *timer;
    ares_channel channel; /* NULL until needed */
    dns_answer_fn *answer;
    size_t running;
    LIST_HEAD(, watch) watches;
};

static void set_timer(struct dns_client *client)
{
    struct timeval span;
    if (client->channel && ares_timeout(client->channel, NULL, &span))
        evtimer_add(client->timer, &span);
    else
        evtimer_del(client->timer);
}

static void on_ready(evutil_socket_t fd, short what, void *context)
{
    struct dns_client *client = context;
    errno = 0; /* for explain() */
    ares_process_fd(client->channel, what & EV_READ ? fd : ARES_SOCKET_BAD,
                    what & EV_WRITE ? fd : ARES_SOCKET_BAD);
    set_timer(client);
}

static void on_socket_state(void *context, ares_socket_t fd, int readable, int writable)
{
    struct dns_client *client = context;
    struct watch *watch;
    LIST_FOREACH (watch, &client->watches, link) {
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
    watch->event = event_new(client->loop, fd, what, on_ready, client);
    event_add(watch->event, NULL);
    LIST_INSERT_HEAD(&client->watches, watch, link);
}

struct dns_client *dns_client_create(struct event_base *loop, dns_answer_fn *answer)
{
    struct dns_client *client = alloc_zero(1, sizeof *client);
    client->loop = loop;
    client->answer = answer;
    client->timer = evtimer_new(loop, on_ready, client);
    return client;
}

void dns_client_reset(struct dns_client *client)
{
    client->running = 0;
    if (client->channel)
        ares_destroy(client->channel);
    client->channel = NULL;
    set_timer(client);
}

void dns_client_destroy(struct dns_client *client)
{
    dns_client_reset(client);
    event_free(client->timer);
    free(client);
}

static const char *failure_text(int status)
{
    switch (status) {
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

/* 0, or the errno value that says why no socket can be had now. */
static int try_socket(void)
{
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return errno;
    close(fd);
    return 0;
}

/* c-ares reports a socket that it could not open as a server that it could not reach. */
static void explain(struct lookup_result *result, int status)
{
    int cause = status == ARES_ENOMEM ? ENOMEM : errno;
    result->failure = failure_text(status);
    result->absent = status == ARES_ENOTFOUND || status == ARES_ENODATA || status == ARES_EBADNAME;
    if (!result->absent && status != ARES_ETIMEOUT && !answer_note_shortage(result, cause))
        answer_note_shortage(result, try_socket());
}

static void finish(struct dns_question *question, int status, struct lookup_result *result,
                   int64_t ttl_seconds)
{
    struct dns_client *client = question->client;
    if (client->running == 0) /* it is being reset */
        return;
    client->running--;
    if (status != ARES_SUCCESS)
        explain(result, status);
    client->answer(question, result, ttl_seconds * SECOND);
}

static int64_t least(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

/* Returns the least TTL of the addresses and of the aliases that led to them. */
static int64_t take_addresses(const struct ares_addrinfo *found, struct lookup_result *result)
{
    int64_t ttl = INT32_MAX;
    struct address address;
    for (struct ares_addrinfo_cname *alias = found->cnames; alias; alias = alias->next)
        ttl = least(ttl, alias->ttl);
    for (struct ares_addrinfo_node *node = found->nodes; node; node = node->ai_next) {
        ttl = least(ttl, node->ai_ttl);
        if (address_from_sockaddr(node->ai_addr, &address))
            answer_add_address(result, &address);
    }
    return ttl;
}

static bool has_both_families(const struct lookup_result *result)
{
    for (size_t i = 1; i < result->address_count; i++)
        if (result->addresses[i].any.sa_family != result->addresses[0].any.sa_family)
            return true;
    return false;
}

static void on_addresses(void *context, int status, int timeouts, struct ares_addrinfo *found)
{
    struct dns_question *question = context;
    struct lookup_result result = {0};
    int64_t ttl = 0;
    if (found) {
        ttl = take_addresses(found, &result);
        ares_freeaddrinfo(found);
    }
    if (question->family == AF_UNSPEC && !has_both_families(&result))
        ttl = least(ttl, timeouts ? AFTER_TIMEOUT_TTL_MAX : ONE_FAMILY_TTL_MAX);
    finish(question, status == ARES_SUCCESS && result.address_count == 0 ? ARES_ENODATA : status,
           &result, ttl);
}

static void skip_name(struct reader *reader)
{
    uint8_t length;
    while ((length = reader_octet(reader)) && !(length & NS_CMPRSFLGS))
        reader_take(reader, length);
    if (length) /* the first half of a pointer */
        reader_octet(reader);
}

/* The least TTL in the answer section (RFC 1035, section 4.1), or 0. */
static int64_t message_ttl(const uint8_t *message, size_t length)
{
    struct reader reader = reader_of(message, length);
    reader_take(&reader, 2 * NS_INT16SZ);
    unsigned questions = reader_be(&reader, NS_INT16SZ);
    unsigned answers = reader_be(&reader, NS_INT16SZ);
    int64_t ttl = answers ? INT32_MAX : 0;
    reader_take(&reader, 2 * NS_INT16SZ);
    for (unsigned i = 0; i < questions + answers && !reader.failed; i++) {
        skip_name(&reader);
        reader_take(&reader, NS_QFIXEDSZ);
        if (i >= questions) {
            ttl = least(ttl, (int32_t)reader_be(&reader, NS_INT32SZ));
            reader_take(&reader, reader_be(&reader, NS_INT16SZ));
        }
    }
    return reader.failed ? 0 : ttl;
}

static void on_message(void *question, int status, int timeouts UNUSED, unsigned char *message,
                       int length)
{
    struct lookup_result result = {0};
    if (status == ARES_SUCCESS) {
        result.message = message;
        result.message_length = (size_t)length;
    }
    finish(question, status, &result, message_ttl(result.message, result.message_length));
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

static void search(struct dns_question *question)
{
    ares_dns_record_t *query = NULL;
    ares_status_t status =
        ares_dns_record_create(&query, 0, ARES_FLAG_RD, ARES_OPCODE_QUERY, ARES_RCODE_NOERROR);
    if (status == ARES_SUCCESS)
        status = ares_dns_record_query_add(query, question->name,
                                           (ares_dns_rec_type_t)question->type, ARES_CLASS_IN);
    if (status == ARES_SUCCESS) /* a failure from here on goes to on_record */
        ares_search_dnsrec(question->client->channel, query, on_record, question);
    else
        on_message(question, (int)status, 0, NULL, 0);
    ares_dns_record_destroy(query);
}
#else
static void search(struct dns_question *question)
{
    ares_search(question->client->channel, question->name, ns_c_in, question->type, on_message,
                question);
}
#endif

static int open_channel(struct dns_client *client)
{
    /* Where c-ares cannot open resolv.conf, it may quietly take its defaults. */
    struct lookup_result trial = {0};
    if (answer_note_shortage(&trial, try_socket()))
        return ARES_EFILE;
    struct ares_options options = {
        .timeout = FIRST_TIMEOUT_MS,
        .tries = TRIES,
        .lookups = (char[]){"b"}, /* DNS alone, not the hosts file */
        .sock_state_cb = on_socket_state,
        .sock_state_cb_data = client,
    };
    int given = ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_LOOKUPS | ARES_OPT_SOCK_STATE_CB;
#ifdef ARES_OPT_QUERY_CACHE
    given |= ARES_OPT_QUERY_CACHE; /* at 0, which turns it off; it keeps failures for too long */
#endif
    int status = ares_init_options(&client->channel, &options, given);
    if (status != ARES_SUCCESS)
        client->channel = NULL;
    return status;
}

void dns_client_ask(struct dns_client *client, struct dns_question *question)
{
    /* An idle channel is replaced: newer c-ares shortens its timeout after quick answers. */
    if (client->running == 0)
        dns_client_reset(client);
    client->running++;
    question->client = client;
    errno = 0; /* for explain() */
    int status = client->channel ? ARES_SUCCESS : open_channel(client);
    if (status != ARES_SUCCESS) {
        finish(question, status, &(struct lookup_result){0}, 0);
    } else if (question->type == DNS_ADDRESSES) {
        struct ares_addrinfo_hints hints = {.ai_family = question->family};
        ares_getaddrinfo(client->channel, question->name, NULL, &hints, on_addresses, question);
    } else {
        search(question);
    }
    set_timer(client);
}
