#include "traf/twamp/stream.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include "base/net.h"

/* A peer that has vanished is given up after 90 seconds. */
#define KEEPALIVE_IDLE_SECONDS 60
#define KEEPALIVE_PROBES 30 /* a second apart */

void twamp_stream_open(struct twamp_stream *stream, struct event_base *loop, int fd,
                       event_callback_fn on_readable, void *context)
{
    *stream = (struct twamp_stream){
        .fd = fd,
        .readable = event_new(loop, fd, EV_READ | EV_PERSIST, on_readable, context),
    };
    event_add(stream->readable, NULL);
    net_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    twamp_stream_doubt(stream, false);
    net_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, 1);
    net_option(fd, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
    net_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
}

/* Unread octets would make the close a reset, which may overtake our last message. */
void twamp_stream_close(struct twamp_stream *stream)
{
    event_free(stream->readable);
    recv(stream->fd, stream->partial.octets, sizeof stream->partial.octets, MSG_DONTWAIT);
    close(stream->fd);
}

int twamp_stream_read(struct twamp_stream *stream, size_t length)
{
    struct twamp_message *partial = &stream->partial;
    ssize_t count =
        recv(stream->fd, partial->octets + partial->length, length - partial->length, 0);
    if (count <= 0)
        return count ? errno : EPIPE;
    partial->length = (partial->length + (size_t)count) % length;
    return partial->length ? EAGAIN : 0;
}

int twamp_stream_send(struct twamp_stream *stream, const struct twamp_message *message)
{
    ssize_t count =
        message->length ? send(stream->fd, message->octets, message->length, MSG_NOSIGNAL) : 0;
    return count < 0 ? errno : (size_t)count < message->length ? EAGAIN : 0;
}

void twamp_stream_doubt(struct twamp_stream *stream, bool doubts)
{
    net_option(stream->fd, IPPROTO_TCP, TCP_KEEPIDLE, doubts ? 1 : KEEPALIVE_IDLE_SECONDS);
}

struct address twamp_stream_local(const struct twamp_stream *stream)
{
    struct address local = {0};
    getsockname(stream->fd, &local.any, &(socklen_t){sizeof local});
    return local;
}
