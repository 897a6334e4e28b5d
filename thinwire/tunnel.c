/* Thinwire I and II: packets from a TUN interface, through a queue and a coder, and back. */
#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/loop.h"
#include "thinwire/coder.h"
#include "thinwire/queue.h"
#include "thinwire/service.h"
#include "thinwire/tun.h"

#define QUEUE_PACKETS 4 /* of full size, on top of one second of the line */
#define QUEUE_MAX (64 * 1024)
#define KEPT_WHILE_DOWN (3 * SECOND)
#define READS_AT_ONCE 32
#define REOPEN_INTERVAL SECOND

struct tunnel {
    struct tw_service service;
    struct tw_link_user user;
    struct tw_host *host;
    int fd;
    struct event *readable; /* NULL while the interface is gone */
    struct event *reopen;
    struct tw_queue queue;
    const struct tw_coder *coder;
    void *encoder, *decoder;
    struct reader unsent; /* of `coded` */
    uint8_t coded[TW_CODED_MAX];
    uint8_t packet[TW_PACKET_MAX];
};

static void close_interface(struct tunnel *tunnel)
{
    if (!tunnel->readable)
        return;
    event_free(tunnel->readable);
    tunnel->readable = NULL;
    close(tunnel->fd);
    tunnel->fd = -1;
}

static void drop_stale(struct tunnel *tunnel)
{
    tunnel->host->status.packets.dropped +=
        tw_queue_expire(&tunnel->queue, clock_now() - KEPT_WHILE_DOWN);
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct tunnel *tunnel = context;
    struct tw_host *host = tunnel->host;
    if (host->status.state != TW_UP)
        drop_stale(tunnel);
    ssize_t length = 0;
    for (int i = 0;
         i < READS_AT_ONCE && (length = read(fd, tunnel->packet, sizeof tunnel->packet)) > 0; i++)
        host->status.packets.dropped +=
            tw_queue_add(&tunnel->queue, tunnel->packet, (size_t)length, clock_now());
    if (length < 0 && errno != EAGAIN) {
        tw_complain(host, "interface %s has gone; making it again", host->settings.tun.name);
        close_interface(tunnel);
        loop_timer_at(tunnel->reopen, clock_now() + REOPEN_INTERVAL);
    }
    event_active(host->pump, 0, 0);
}

static bool open_interface(struct tunnel *tunnel, struct error *error)
{
    tunnel->fd = tw_tun_open(&tunnel->host->settings.tun, error);
    if (tunnel->fd < 0)
        return false;
    tunnel->readable =
        event_new(tunnel->host->loop, tunnel->fd, EV_READ | EV_PERSIST, on_readable, tunnel);
    event_add(tunnel->readable, NULL);
    return true;
}

static void on_reopen(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct tunnel *tunnel = context;
    struct error error;
    if (open_interface(tunnel, &error))
        return;
    tw_complain(tunnel->host, "%s", error.text);
    loop_timer_at(tunnel->reopen, clock_now() + 10 * REOPEN_INTERVAL);
}

static bool encode_next(struct tunnel *tunnel)
{
    struct tw_packet *packet = tw_queue_take(&tunnel->queue);
    if (!packet)
        return false;
    struct writer out = writer_of(tunnel->coded, sizeof tunnel->coded);
    tunnel->coder->encode(tunnel->encoder, packet->octets, packet->length, &out);
    free(packet);
    tunnel->unsent = reader_of(tunnel->coded, out.at);
    tunnel->host->status.packets.sent++;
    return true;
}

static size_t pull(struct tw_link_user *user, uint8_t *data, size_t size)
{
    struct tunnel *tunnel = CONTAINER_OF(user, struct tunnel, user);
    struct writer out = writer_of(data, size);
    while (out.at < size && (reader_left(&tunnel->unsent) || encode_next(tunnel))) {
        size_t count = MIN(size - out.at, reader_left(&tunnel->unsent));
        writer_put(&out, reader_take(&tunnel->unsent, count), count);
    }
    return out.at;
}

static void write_packet(const uint8_t *packet, size_t length, void *context)
{
    struct tunnel *tunnel = context;
    tunnel->host->status.packets.received++;
    if (write(tunnel->fd, packet, length) < 0 && errno == EIO)
        tw_complain(tunnel->host, "interface %s is down, so packets are lost; bring it up",
                    tunnel->host->settings.tun.name);
}

static bool deliver(struct tw_link_user *user, const uint8_t *data, size_t length)
{
    struct tunnel *tunnel = CONTAINER_OF(user, struct tunnel, user);
    return tunnel->coder->decode(tunnel->decoder, data, length, write_packet, tunnel);
}

static void session(struct tw_link_user *user, bool open)
{
    struct tunnel *tunnel = CONTAINER_OF(user, struct tunnel, user);
    if (!open)
        return;
    struct writer out = writer_of(tunnel->coded, sizeof tunnel->coded);
    tunnel->coder->reset(tunnel->encoder, tunnel->host->settings.link.check == TW_CRC, &out);
    tunnel->unsent = reader_of(tunnel->coded, out.at);
    memset(tunnel->decoder, 0, tunnel->coder->decoder_size);
    drop_stale(tunnel);
}

static void close_tunnel(struct tw_service *service)
{
    struct tunnel *tunnel = CONTAINER_OF(service, struct tunnel, service);
    close_interface(tunnel);
    event_free(tunnel->reopen);
    tw_queue_expire(&tunnel->queue, CLOCK_NEVER);
    free(tunnel->encoder);
    free(tunnel->decoder);
    free(tunnel);
}

struct tw_service *tw_tunnel_open(struct tw_host *host, struct error *error)
{
    const struct tw_settings *settings = &host->settings;
    struct tunnel *tunnel = alloc_zero(1, sizeof *tunnel);
    tunnel->service = (struct tw_service){&tunnel->user, close_tunnel};
    tunnel->user = (struct tw_link_user){pull, deliver, session};
    tunnel->host = host;
    tunnel->reopen = evtimer_new(host->loop, on_reopen, tunnel);
    tunnel->coder = settings->link.role == TW_IP1 ? &tw_difference_coder : &tw_template_coder;
    tunnel->encoder = alloc_zero(1, tunnel->coder->encoder_size);
    tunnel->decoder = alloc_zero(1, tunnel->coder->decoder_size);
    size_t mtu = settings->tun.mtu ? settings->tun.mtu : TW_DEFAULT_MTU;
    tw_queue_init(&tunnel->queue,
                  MIN(QUEUE_PACKETS * mtu + settings->link.baud / TW_BITS_PER_OCTET, QUEUE_MAX));
    if (open_interface(tunnel, error))
        return &tunnel->service;
    close_tunnel(&tunnel->service);
    return NULL;
}
