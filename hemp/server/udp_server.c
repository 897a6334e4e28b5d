#include "hemp/server/udp_server.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/loop.h"
#include "base/net.h"
#include "hemp/server/reply_cache.h"
#include "hemp/server/response.h"

#define RECEIVE_SIZE (64 * KIB)

/* A request, with the socket and addresses for its reply. */
struct udp_exchange {
    int fd;
    struct net_path path;
    struct reply_cache_key key;
    struct hemp_request request;
};

/* A request that replay protection delays until its timestamp. */
struct held_request {
    struct udp_server *udp;
    size_t slot;
    struct event *timer;
    struct udp_exchange exchange;
    uint8_t *octets;
    size_t size;
};

struct udp_server {
    struct event_base *loop;
    struct request_auth *auth;
    struct event **sockets;
    size_t socket_count;
    struct reply_cache cache;
    struct held_request *held[LIMIT_HELD];
    struct throttle errors; /* Rate limit on errors to unauthenticated senders. */
    struct ber_writer out;
    uint8_t *buffer;
};

/* The source address may be forged, so send no more octets than were received. The rate limit also
 * ends a loop with a service that answers every datagram. */
static void refuse_unauthenticated(struct udp_server *udp, struct udp_exchange *exchange,
                                   size_t received)
{
    char *text = exchange->request.failure.error.text;
    if (exchange->path.broadcast || !throttle_allow(&udp->errors, clock_now()))
        return;
    response_refusal(&udp->out, &exchange->request);
    if (udp->out.length > received) {
        size_t excess = udp->out.length - received;
        text[excess < strlen(text) ? strlen(text) - excess : 0] = 0;
        response_refusal(&udp->out, &exchange->request);
    }
    if (udp->out.length <= received)
        net_reply(exchange->fd, udp->out.data, udp->out.length, &exchange->path);
}

static void answer(struct udp_server *udp, struct udp_exchange *exchange)
{
    struct hemp_request *request = &exchange->request;
    bool changed = false;
    if (request->auth_result == AUTH_RUN)
        changed =
            response_datagram(udp->auth, request, reply_cache_has_room(&udp->cache), &udp->out);
    else
        response_refusal(&udp->out, request);
    net_reply(exchange->fd, udp->out.data, udp->out.length, &exchange->path);
    reply_cache_add(&udp->cache, &exchange->key, udp->out.data, udp->out.length, changed,
                    clock_now());
}

static void free_held(struct held_request *held)
{
    held->udp->held[held->slot] = NULL;
    event_free(held->timer);
    explicit_bzero(held->octets, held->size);
    free(held->octets);
    explicit_bzero(held, sizeof *held);
    free(held);
}

static void on_due(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct held_request *held = context;
    if (request_auth_still_allows(held->udp->auth, &held->exchange.request))
        answer(held->udp, &held->exchange);
    free_held(held);
}

static void hold(struct udp_server *udp, struct udp_exchange *exchange, size_t size)
{
    size_t slot = 0;
    while (slot < LIMIT_HELD && udp->held[slot])
        slot++;
    if (slot == LIMIT_HELD) {
        exchange->request.auth_result = AUTH_REFUSE;
        wire_fail(&exchange->request.failure, WIRE_LIMIT, 0,
                  "past the limit of %d requests that wait for their time; set both clocks",
                  LIMIT_HELD);
        answer(udp, exchange);
        return;
    }
    struct held_request *held = udp->held[slot] = alloc_zero(1, sizeof *held);
    *held = (struct held_request){udp,       slot,        evtimer_new(udp->loop, on_due, held),
                                  *exchange, udp->buffer, size};
    udp->buffer = NULL; /* the request points into it */
    loop_timer_at(held->timer, clock_now() + exchange->request.delay);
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
    for (size_t i = 0; i < LIMIT_HELD; i++)
        if (udp->held[i] &&
            memcmp(&udp->held[i]->exchange.key, &exchange->key, sizeof exchange->key) == 0)
            return true;
    return false;
}

/* The key covers the request and the sender's address. With a password it covers the port too,
 * since two managers on one host may send the same octets. A sealed request is unique by its salt,
 * and may be retransmitted from another port. */
static void make_cache_key(struct udp_exchange *exchange, const uint8_t *octets, size_t size)
{
    const struct address *sender = &exchange->path.peer;
    uint8_t both[DIGEST_SIZE + sizeof *sender];
    uint8_t digest[DIGEST_SIZE];
    size_t length;
    const uint8_t *host = address_octets(sender, &length);
    uint16_t port = exchange->request.message.sealed ? 0 : address_port(sender);
    credentials_digest(octets, size, both);
    memcpy(both + DIGEST_SIZE, &port, sizeof port);
    memcpy(both + DIGEST_SIZE + sizeof port, host, length);
    credentials_digest(both, DIGEST_SIZE + sizeof port + length, digest);
    memcpy(&exchange->key, digest, sizeof exchange->key);
}

static void serve(struct udp_server *udp, struct udp_exchange *exchange, size_t size)
{
    struct hemp_request *request = &exchange->request;
    request_auth_read(udp->auth, udp->buffer, size, &exchange->path.peer, request);
    if (request->trusted) {
        make_cache_key(exchange, udp->buffer, size);
        if (answer_duplicate(udp, exchange))
            return;
    }
    request_auth_admit(udp->auth, request);
    if (request->trusted && request->delay > 0)
        hold(udp, exchange, size);
    else if (request->trusted)
        answer(udp, exchange);
    else if (request->auth_result == AUTH_REFUSE)
        refuse_unauthenticated(udp, exchange, size);
}

static void on_datagram(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct udp_server *udp = context;
    struct udp_exchange exchange = {.fd = fd};
    if (!udp->buffer)
        udp->buffer = alloc_resize(NULL, RECEIVE_SIZE, 1);
    ssize_t size = net_receive(fd, udp->buffer, RECEIVE_SIZE, &exchange.path);
    if (size <= 0)
        return;
    serve(udp, &exchange, (size_t)size);
    if (udp->buffer)
        explicit_bzero(udp->buffer, (size_t)size);
    explicit_bzero(&exchange, sizeof exchange);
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
    for (size_t i = 0; i < LIMIT_HELD; i++)
        if (udp->held[i])
            free_held(udp->held[i]);
    for (size_t i = 0; i < udp->socket_count; i++) {
        int fd = event_get_fd(udp->sockets[i]);
        event_free(udp->sockets[i]);
        close(fd);
    }
    reply_cache_expire(&udp->cache, CLOCK_NEVER);
    ber_writer_release(&udp->out);
    free(udp->sockets);
    free(udp->buffer);
    free(udp);
}
