#include "traf/reflect/udp.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/random.h"
#include "traf/probes/stamp/packet.h"
#include "traf/reflect/df_split.h"
#include "traf/reflect/loop_guard.h"
#include "traf/reflect/stamp.h"
#include "traf/reflect/udp_socket.h"

#define BATCHES_A_TURN 8 /* so that one busy socket cannot starve the others */
/* All replies of a batch leave after their timestamps are taken, so STAMP's batches are short. */
#define STAMP_BATCH 4

struct udp_service {
    struct service *service;
    struct udp_socket sockets[2]; /* the second takes IPv4 requests that have DF */
    size_t socket_count;
    struct datagram batch[REFLECT_BATCH];

    /* echo */
    struct loop_guard *guard;
    struct event *side; /* on the guard's side port, once a challenge has needed it */

    struct stamp_reflector *stamp;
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
        net_option(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_OMIT);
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

static void serve_batch(struct udp_service *udp, struct udp_socket *socket, size_t count)
{
    struct service *service = udp->service;
    struct datagram *replies[REFLECT_BATCH];
    size_t reply_count = 0;
    int64_t now = clock_now();
    for (struct datagram *datagram = udp->batch; datagram < udp->batch + count; datagram++) {
        if (datagram->path.broadcast && socket != udp->sockets)
            continue; /* the first socket has a copy */
        service_count(&service->received, datagram_count(datagram));
        service_count(&service->octets_received, datagram->length);
        if (service->kind == SERVICE_SINK)
            continue;
        if (!datagram->path.broadcast &&
            (udp->guard ? answer_echo(udp, datagram, now)
                        : stamp_reflector_answer(udp->stamp, datagram, now)))
            replies[reply_count++] = datagram;
        else
            service_count(&service->ignored, datagram_count(datagram));
    }
    udp_socket_reply(socket, replies, reply_count);
}

static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct udp_socket *socket = context;
    struct udp_service *udp = socket->service->udp;
    size_t most = udp->stamp ? STAMP_BATCH : REFLECT_BATCH;
    size_t count = most;
    for (int turn = 0; turn < BATCHES_A_TURN && count == most; turn++) {
        count = udp_socket_receive(socket, udp->batch, most);
        serve_batch(udp, socket, count);
    }
}

static void add_socket(struct udp_service *udp, int fd)
{
    struct service *service = udp->service;
    int family = service->address.any.sa_family;
    if (service->kind == SERVICE_STAMP) {
        datagram_enable(fd, family, DATAGRAM_CLASS | DATAGRAM_ARRIVAL);
        datagram_set_ttl(fd, family, STAMP_TTL);
    } else if (service->kind == SERVICE_ECHO) {
        datagram_enable(fd, family, DATAGRAM_CLASS | DATAGRAM_JOINED);
    } else {
        datagram_enable(fd, family, DATAGRAM_JOINED);
    }
    udp_socket_open(&udp->sockets[udp->socket_count++], service, fd, on_readable);
}

/* Each request is answered by the socket that got it. Both modes ignore the cached path MTU: OMIT
 * never sets DF, and PROBE always does. */
static void mirror_df(struct udp_service *udp, int fd)
{
    net_option(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_OMIT);
    int with_df = df_split(fd);
    if (with_df < 0) {
        log_warning("%s: cannot tell which requests have DF, so no reply has it: %s",
                    udp->service->place, strerror(errno));
        return;
    }
    net_option(with_df, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE);
    add_socket(udp, with_df);
}

struct udp_service *udp_service_open(struct service *service, struct error *error)
{
    int fd = net_listen(&service->address, SOCK_DGRAM, error);
    if (fd < 0)
        return NULL;
    struct udp_service *udp = alloc_zero(1, sizeof *udp);
    udp->service = service;
    add_socket(udp, fd);
    if (service->kind == SERVICE_SINK)
        return udp;

    for (size_t i = 0; i < REFLECT_BATCH; i++) {
        udp->batch[i].payload = service->reflectors->space + i * REFLECT_PACKET_MAX;
        udp->batch[i].room = REFLECT_PACKET_MAX;
    }
    if (service->address.any.sa_family == AF_INET)
        mirror_df(udp, fd);
    if (service->kind == SERVICE_STAMP) {
        udp->stamp = stamp_reflector_create(service);
    } else {
        udp->guard = alloc_zero(1, sizeof *udp->guard);
        udp->guard->seed = random_seed();
    }
    return udp;
}

void udp_service_close(struct udp_service *udp)
{
    if (!udp)
        return;
    for (size_t i = 0; i < udp->socket_count; i++)
        udp_socket_close(&udp->sockets[i]);
    if (udp->side) {
        int fd = event_get_fd(udp->side);
        event_free(udp->side);
        close(fd);
    }
    free(udp->guard);
    stamp_reflector_destroy(udp->stamp);
    free(udp);
}
