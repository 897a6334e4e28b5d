#include "traf/reflect/udp.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/loop.h"
#include "base/overflow.h"
#include "base/random.h"
#include "traf/reflect/datagram.h"
#include "traf/reflect/loop_guard.h"
#include "traf/reflect/stamp_sessions.h"

#define SOCKET_BUFFER (8 << 20)
#define BATCHES_A_TURN 8 /* so that one busy socket cannot starve the others */
/* All replies of a batch leave after their timestamps are taken, so STAMP's batches are short. */
#define STAMP_BATCH 4
#define STAMP_TTL 255 /* RFC 5357, section 4.2 */

struct udp_service {
    struct service *service;
    int fd;
    struct event *readable;
    struct datagram batch[REFLECT_BATCH];
    struct overflow overflow;
    struct event *sample_timer; /* runs only after traffic */

    /* echo */
    struct loop_guard *guard;
    struct event *side; /* on the guard's side port, once a challenge has needed it */

    /* stamp */
    struct stamp_sessions *sessions;
    struct stamp_clock clock;
    int64_t clock_expires;
};

static void on_side_port(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct udp_service *udp = context;
    uint8_t *payload = udp->service->reflectors->space;
    struct net_path path;
    ssize_t length = net_receive(fd, payload, REFLECT_PACKET_MAX, &path);
    if (length >= 0 && loop_guard_confirm(udp->guard, &path.peer, payload, length, clock_now()))
        service_report_loop(udp->service, &path.peer);
}

/* False where the challenge cannot be sent, for want of a descriptor. */
static bool send_challenge(struct udp_service *udp, const struct datagram *datagram)
{
    if (!udp->side) {
        struct address any_port = udp->service->address;
        struct error ignored;
        address_set_port(&any_port, 0);
        int fd = net_listen(&any_port, SOCK_DGRAM, &ignored);
        if (fd < 0)
            return false;
        udp->side =
            event_new(udp->service->reflectors->loop, fd, EV_READ | EV_PERSIST, on_side_port, udp);
        event_add(udp->side, NULL);
    }
    net_reply(event_get_fd(udp->side), datagram->payload, datagram->segment, &datagram->path);
    return true;
}

/* Of a GRO batch, only the first datagram is checked. If a challenge cannot be sent, the echo is
 * dropped, which breaks a loop too. */
static bool answer_echo(struct udp_service *udp, struct datagram *datagram, int64_t now)
{
    enum loop_guard_action action = loop_guard_check(udp->guard, &datagram->path.peer,
                                                     datagram->payload, datagram->segment, now);
    return action == LOOP_GUARD_CHALLENGE ? send_challenge(udp, datagram)
                                          : action == LOOP_GUARD_ECHO;
}

static bool answer_stamp(struct udp_service *udp, struct datagram *datagram, int64_t now)
{
    struct stamp_reply reply = {.ttl = datagram->ttl};
    uint16_t port = address_port(&datagram->path.peer);
    /* Some routers send from STAMP's own port. */
    if ((port < IPPORT_RESERVED && port != STAMP_PORT) ||
        stamp_is_reply(datagram->payload, datagram->length) ||
        !stamp_request_read(datagram->payload, datagram->length, &reply.request))
        return false;

    if (now >= udp->clock_expires) {
        udp->clock = stamp_clock_read();
        udp->clock_expires = now + SECOND;
    }
    reply.clock = udp->clock;
    reply.sequence =
        udp->service->reflectors->stateless
            ? reply.request.sequence
            : stamp_sessions_count(udp->sessions, &datagram->path, &reply.request, now);
    reply.sent = clock_wall();
    /* The wall clock may have stepped since the kernel read it. */
    bool stamped = datagram->arrived && datagram->arrived <= reply.sent;
    reply.received = stamped ? datagram->arrived : reply.sent;
    stamp_reflect(datagram->payload, &reply);
    /* RFC 8762, section 4.6: a shorter TWAMP Light request still gets the whole base packet. */
    if (datagram->length < STAMP_SIZE)
        datagram->length = datagram->segment = STAMP_SIZE;
    return true;
}

static void serve_batch(struct udp_service *udp, size_t count)
{
    struct service *service = udp->service;
    struct datagram *replies[REFLECT_BATCH];
    size_t reply_count = 0;
    int64_t now = clock_now();
    for (struct datagram *datagram = udp->batch; datagram < udp->batch + count; datagram++) {
        service_count(&service->received, datagram_count(datagram));
        service_count(&service->octets_received, datagram->length);
        if (service->kind == SERVICE_SINK)
            continue;
        if (!datagram->path.broadcast &&
            (udp->guard ? answer_echo(udp, datagram, now) : answer_stamp(udp, datagram, now)))
            replies[reply_count++] = datagram;
        else
            service_count(&service->ignored, datagram_count(datagram));
    }
    struct datagram_total sent = datagram_reply(udp->fd, replies, reply_count);
    service_count(&service->replied, sent.datagrams);
    service_count(&service->octets_sent, sent.octets);
}

static void publish_dropped(struct udp_service *udp)
{
    atomic_store_explicit(&udp->service->dropped, udp->overflow.total, memory_order_relaxed);
}

static void on_sample_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct udp_service *udp = context;
    overflow_sample(&udp->overflow, udp->fd);
    publish_dropped(udp);
}

static void note_batch(struct udp_service *udp, size_t count, bool more_may_wait)
{
    size_t octets = 0;
    for (size_t i = 0; i < count; i++)
        octets += udp->batch[i].length;
    overflow_note_batch(&udp->overflow, udp->fd, count, octets, more_may_wait);
    publish_dropped(udp);
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct udp_service *udp = context;
    size_t most = udp->sessions ? STAMP_BATCH : REFLECT_BATCH;
    size_t count = most;
    for (int turn = 0; turn < BATCHES_A_TURN && count == most; turn++) {
        count = datagram_receive(fd, udp->batch, most);
        note_batch(udp, count, count == most);
        serve_batch(udp, count);
    }
    if (!evtimer_pending(udp->sample_timer, NULL))
        loop_timer_at(udp->sample_timer, clock_now() + SECOND);
}

/* With CAP_NET_ADMIN the size may exceed rmem_max or wmem_max; without, it is cut to that. */
static void enlarge_buffer(int fd, int forced_option, int option)
{
    if (!net_option(fd, SOL_SOCKET, forced_option, SOCKET_BUFFER))
        net_option(fd, SOL_SOCKET, option, SOCKET_BUFFER);
}

struct udp_service *udp_service_open(struct service *service, struct error *error)
{
    int fd = net_listen(&service->address, SOCK_DGRAM, error);
    if (fd < 0)
        return NULL;
    struct udp_service *udp = alloc_zero(1, sizeof *udp);
    udp->service = service;
    udp->fd = fd;
    for (size_t i = 0; i < REFLECT_BATCH && service->kind != SERVICE_SINK; i++) {
        udp->batch[i].payload = service->reflectors->space + i * REFLECT_PACKET_MAX;
        udp->batch[i].room = REFLECT_PACKET_MAX;
    }
    enlarge_buffer(fd, SO_RCVBUFFORCE, SO_RCVBUF);
    enlarge_buffer(fd, SO_SNDBUFFORCE, SO_SNDBUF);

    int family = service->address.any.sa_family;
    if (service->kind == SERVICE_STAMP) {
        udp->sessions = alloc_zero(1, sizeof *udp->sessions);
        udp->sessions->seed = random_seed();
        datagram_enable(fd, family, DATAGRAM_CLASS | DATAGRAM_ARRIVAL);
        net_option(fd, family == AF_INET6 ? IPPROTO_IPV6 : IPPROTO_IP,
                   family == AF_INET6 ? IPV6_UNICAST_HOPS : IP_TTL, STAMP_TTL);
    } else if (service->kind == SERVICE_ECHO) {
        udp->guard = alloc_zero(1, sizeof *udp->guard);
        udp->guard->seed = random_seed();
        datagram_enable(fd, family, DATAGRAM_CLASS | DATAGRAM_JOINED);
    } else {
        datagram_enable(fd, family, DATAGRAM_JOINED);
    }
    udp->sample_timer = evtimer_new(service->reflectors->loop, on_sample_timer, udp);
    udp->readable =
        event_new(service->reflectors->loop, fd, EV_READ | EV_PERSIST, on_readable, udp);
    event_add(udp->readable, NULL);
    return udp;
}

static void close_event(struct event *event)
{
    int fd = event_get_fd(event);
    event_free(event);
    close(fd);
}

void udp_service_close(struct udp_service *udp)
{
    if (!udp)
        return;
    close_event(udp->readable);
    event_free(udp->sample_timer);
    if (udp->side)
        close_event(udp->side);
    free(udp->guard);
    free(udp->sessions);
    free(udp);
}
