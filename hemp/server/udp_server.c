#include "hemp/server/udp_server.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/loop.h"
#include "base/net.h"
#include "hemp/server/reply_cache.h"
#include "hemp/server/response.h"

#define RECEIVE_SIZE (64 * KIB)
#define HELD_TEXT                                                                                  \
    "past the limit of 64 requests over UDP that wait for the disk or for their time; use TCP, "   \
    "or set both clocks"
#define CACHE_TEXT                                                                                 \
    "the replies kept for recent changes over UDP are past the limit of 4 MiB; use TCP"
static_assert(LIMIT_HELD == 64 && LIMIT_CACHE / MIB == 4, "the texts name the limits");

/* A request, from its datagram to its reply. */
struct udp_exchange {
    struct udp_server *udp;
    LIST_ENTRY(udp_exchange) held;
    struct event *timer;
    struct ber_writer out;
    struct response *response;

    int fd;
    struct net_path path;
    struct reply_cache_key key;
    struct hemp_request request;
    size_t size;
    uint8_t octets[RECEIVE_SIZE];
};

struct udp_server {
    struct event_base *loop;
    struct request_auth *auth;
    struct event **sockets;
    size_t socket_count;
    struct reply_cache cache;
    struct udp_exchange *spare;     /* for the next datagram, or NULL */
    LIST_HEAD(, udp_exchange) held; /* those that are not answered in one turn */
    size_t held_count;
    struct throttle errors; /* Rate limit on errors to unauthenticated senders. */
};

/* The source address may be forged, so send no more octets than were received. The rate limit also
 * ends a loop with a service that answers every datagram. */
static void refuse_unauthenticated(struct udp_exchange *exchange)
{
    char *text = exchange->request.failure.error.text;
    struct ber_writer *out = &exchange->out;
    if (exchange->path.broadcast || !throttle_allow(&exchange->udp->errors, clock_now()))
        return;
    response_refusal(out, &exchange->request);
    if (out->length > exchange->size) {
        size_t excess = out->length - exchange->size;
        text[excess < strlen(text) ? strlen(text) - excess : 0] = 0;
        response_refusal(out, &exchange->request);
    }
    if (out->length <= exchange->size)
        net_reply(exchange->fd, out->data, out->length, &exchange->path);
}

static void send_reply(struct udp_exchange *exchange)
{
    const struct ber_writer *out = &exchange->out;
    net_reply(exchange->fd, out->data, out->length, &exchange->path);
    reply_cache_add(&exchange->udp->cache, &exchange->key, out->data, out->length,
                    exchange->response && response_changed(exchange->response), clock_now());
}

/* Makes it ready for another datagram. */
static void wipe(struct udp_exchange *exchange)
{
    response_free(exchange->response);
    exchange->response = NULL;
    evtimer_del(exchange->timer);
    explicit_bzero(exchange->octets, exchange->size);
    explicit_bzero(&exchange->request, sizeof exchange->request);
}

static void free_exchange(struct udp_exchange *exchange)
{
    wipe(exchange);
    event_free(exchange->timer);
    ber_writer_release(&exchange->out);
    free(exchange);
}

static void free_held(struct udp_exchange *exchange)
{
    LIST_REMOVE(exchange, held);
    exchange->udp->held_count--;
    free_exchange(exchange);
}

/* Does a slice of the work. Returns whether the request has been answered. */
static bool advance(struct udp_exchange *exchange)
{
    enum response_state state = response_continue(exchange->response);
    if (state == RESPONSE_WORKING)
        loop_timer_at(exchange->timer, 0);
    if (state == RESPONSE_LAST)
        send_reply(exchange);
    return state == RESPONSE_LAST;
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct udp_exchange *exchange = context;
    if (!request_auth_still_allows(exchange->udp->auth, &exchange->request) || advance(exchange))
        free_held(exchange);
}

static const char *reason_for_no_changes(const struct udp_server *udp)
{
    if (udp->held_count == LIMIT_HELD)
        return HELD_TEXT;
    /* With no cached reply, a retry would make a change again. */
    return reply_cache_has_room(&udp->cache) ? NULL : CACHE_TEXT;
}

static void answer(struct udp_server *udp, struct udp_exchange *exchange)
{
    struct hemp_request *request = &exchange->request;
    if (request->auth_result == AUTH_RUN) {
        struct response_options options = {exchange->timer, true, reason_for_no_changes(udp)};
        exchange->response = response_begin(udp->auth, request, &options, &exchange->out);
        if (advance(exchange))
            return;
        if (udp->held_count < LIMIT_HELD) {
            LIST_INSERT_HEAD(&udp->held, exchange, held);
            udp->held_count++;
            udp->spare = NULL;
            return;
        }
        wire_fail(&request->failure, WIRE_LIMIT, 0, HELD_TEXT);
    }
    response_refusal(&exchange->out, request);
    send_reply(exchange);
}

/* Whether this is a retransmission. If so, resends the reply, unless the original is still held. */
static bool answer_duplicate(struct udp_server *udp, const struct udp_exchange *exchange)
{
    size_t length;
    reply_cache_expire(&udp->cache, clock_now());
    const uint8_t *reply = reply_cache_lookup(&udp->cache, &exchange->key, &length);
    if (reply && length > 0) {
        udp->auth->counters.repeated_requests++;
        net_reply(exchange->fd, reply, length, &exchange->path);
    }
    if (reply)
        return true;
    const struct udp_exchange *held;
    LIST_FOREACH (held, &udp->held, held)
        if (memcmp(&held->key, &exchange->key, sizeof exchange->key) == 0)
            return true;
    return false;
}

/* The key covers the request and the sender's address. With a password it covers the port too,
 * since two managers on one host may send the same octets. A sealed request is unique by its salt,
 * and may be retransmitted from another port. */
static void make_cache_key(struct udp_exchange *exchange)
{
    const struct address *sender = &exchange->path.peer;
    uint8_t both[DIGEST_SIZE + sizeof *sender];
    uint8_t digest[DIGEST_SIZE];
    size_t length;
    const uint8_t *host = address_octets(sender, &length);
    uint16_t port = exchange->request.message.sealed ? 0 : address_port(sender);
    credentials_digest(exchange->octets, exchange->size, both);
    memcpy(both + DIGEST_SIZE, &port, sizeof port);
    memcpy(both + DIGEST_SIZE + sizeof port, host, length);
    credentials_digest(both, DIGEST_SIZE + sizeof port + length, digest);
    memcpy(&exchange->key, digest, sizeof exchange->key);
}

static void serve(struct udp_server *udp, struct udp_exchange *exchange)
{
    struct hemp_request *request = &exchange->request;
    request_auth_read(udp->auth, exchange->octets, exchange->size, &exchange->path.peer, request);
    if (request->trusted) {
        make_cache_key(exchange);
        if (answer_duplicate(udp, exchange))
            return;
    }
    request_auth_admit(udp->auth, request);
    if (request->trusted)
        answer(udp, exchange);
    else if (request->auth_result == AUTH_REFUSE)
        refuse_unauthenticated(exchange);
}

static void on_datagram(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct udp_server *udp = context;
    if (!udp->spare) {
        udp->spare = alloc_zero(1, sizeof *udp->spare);
        udp->spare->udp = udp;
        udp->spare->timer = evtimer_new(udp->loop, on_timer, udp->spare);
    }
    struct udp_exchange *exchange = udp->spare;
    ssize_t size = net_receive(fd, exchange->octets, RECEIVE_SIZE, &exchange->path);
    if (size <= 0)
        return;
    exchange->fd = fd;
    exchange->size = (size_t)size;
    serve(udp, exchange);
    if (udp->spare)
        wipe(exchange);
}

struct udp_server *udp_server_create(struct event_base *loop, struct request_auth *auth)
{
    struct udp_server *udp = alloc_zero(1, sizeof *udp);
    udp->loop = loop;
    udp->auth = auth;
    udp->errors = (struct throttle){.interval = MILLISECOND, .burst = 1000};
    reply_cache_init(&udp->cache);
    return udp;
}

bool udp_server_listen(struct udp_server *udp, const struct address *address, struct error *error)
{
    int fd = net_listen(address, SOCK_DGRAM, error);
    if (fd < 0)
        return false;
    struct event *event = event_new(udp->loop, fd, EV_READ | EV_PERSIST, on_datagram, udp);
    udp->sockets = alloc_append(udp->sockets, udp->socket_count, sizeof *udp->sockets);
    udp->sockets[udp->socket_count++] = event;
    event_add(event, NULL);
    return true;
}

void udp_server_destroy(struct udp_server *udp)
{
    if (!udp)
        return;
    for (struct udp_exchange *held = LIST_FIRST(&udp->held), *next; held; held = next) {
        next = LIST_NEXT(held, held);
        free_exchange(held);
    }
    if (udp->spare)
        free_exchange(udp->spare);
    for (size_t i = 0; i < udp->socket_count; i++) {
        int fd = event_get_fd(udp->sockets[i]);
        event_free(udp->sockets[i]);
        close(fd);
    }
    reply_cache_expire(&udp->cache, CLOCK_NEVER);
    free(udp->sockets);
    free(udp);
}
