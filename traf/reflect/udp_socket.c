#include "traf/reflect/udp_socket.h"

#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/loop.h"
#include "traf/reflect/next_hop.h"

#define SOCKET_BUFFER (8 << 20)

static void count_overflow(struct udp_socket *socket)
{
    service_count(&socket->service->dropped, socket->overflow.total - socket->overflow_counted);
    socket->overflow_counted = socket->overflow.total;
}

static void on_sample_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct udp_socket *socket = context;
    overflow_sample(&socket->overflow, socket->fd);
    count_overflow(socket);
}

/* With CAP_NET_ADMIN the size may exceed rmem_max or wmem_max; without, it is cut to that. */
static void enlarge_buffer(int fd, int forced_option, int option)
{
    if (!net_option(fd, SOL_SOCKET, forced_option, SOCKET_BUFFER))
        net_option(fd, SOL_SOCKET, option, SOCKET_BUFFER);
}

void udp_socket_open(struct udp_socket *socket, struct service *service, int fd,
                     event_callback_fn on_readable)
{
    struct event_base *loop = service->reflectors->loop;
    int send_buffer = 0;
    socklen_t size = sizeof send_buffer;
    enlarge_buffer(fd, SO_RCVBUFFORCE, SO_RCVBUF);
    enlarge_buffer(fd, SO_SNDBUFFORCE, SO_SNDBUF);
    getsockopt(fd, SOL_SOCKET, SO_SNDBUF, &send_buffer, &size);
    *socket = (struct udp_socket){
        .service = service,
        .fd = fd,
        .readable = event_new(loop, fd, EV_READ | EV_PERSIST, on_readable, socket),
        .sample_timer = evtimer_new(loop, on_sample_timer, socket),
        .send_buffer = send_buffer,
    };
    event_add(socket->readable, NULL);
}

void udp_socket_close(struct udp_socket *socket)
{
    event_free(socket->readable);
    event_free(socket->sample_timer);
    close(socket->fd);
}

size_t udp_socket_receive(struct udp_socket *socket, struct datagram *batch, size_t most)
{
    size_t count = datagram_receive(socket->fd, batch, most);
    size_t octets = 0;
    for (size_t i = 0; i < count; i++)
        octets += batch[i].length;
    overflow_note_batch(&socket->overflow, socket->fd, count, octets, count == most);
    count_overflow(socket);
    if (!evtimer_pending(socket->sample_timer, NULL))
        loop_timer_at(socket->sample_timer, clock_now() + SECOND);
    return count;
}

/* Whether these replies may leave the send buffer more than half full. The kernel is asked only
 * when our own estimate says so. */
static bool is_congested(struct udp_socket *socket, struct datagram *const *replies, size_t count)
{
    size_t charge = 0;
    for (size_t i = 0; i < count; i++)
        charge += overflow_charge(1, replies[i]->length);
    int unsent;
    socket->unsent += charge;
    if (socket->unsent > socket->send_buffer / 2 && ioctl(socket->fd, SIOCOUTQ, &unsent) == 0)
        socket->unsent = unsent + charge;
    return socket->unsent > socket->send_buffer / 2;
}

static void send_replies(struct udp_socket *socket, struct datagram *const *replies, size_t count)
{
    struct datagram_total sent = datagram_reply(socket->fd, replies, count);
    service_count(&socket->service->replied, sent.datagrams);
    service_count(&socket->service->octets_sent, sent.octets);
}

/* A reply that waits for its neighbour's link address stays charged to the socket. Under congestion
 * a neighbour gets the one reply that starts its resolution, and no more until it has answered. */
void udp_socket_reply(struct udp_socket *socket, struct datagram *const *replies, size_t count)
{
    if (count == 0)
        return;
    if (!is_congested(socket, replies, count)) {
        send_replies(socket, replies, count);
        return;
    }
    for (size_t i = 0; i < count; i++)
        if (!next_hop_is_unresolved(socket->service->reflectors->netlink, &replies[i]->path))
            send_replies(socket, &replies[i], 1);
}
