#include "thinwire/relay.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/net.h"

#define READ_AHEAD 512 /* octets taken from a socket before the line is ready for them */
#define SEGMENT_MIN_LOOPBACK 256
#define SEGMENT_MIN 536 /* some firewalls drop a SYN that offers less */
#define SEGMENT_MAX 1460

struct relay {
    struct tw_owner owner;
    struct tw_host *host;
    struct tw_channel *channel;
    int fd;
    struct event *readable, *writable;
    bool read_done, write_done;
    enum tw_result fault;
};

/* The kernel doubles the buffer sizes, and has a floor of about 2 KiB. A sender sizes its own
 * buffer by the segments, which on loopback would be 64 KiB, and so make it megabytes. */
void tw_fit_socket(const struct tw_host *host, int fd, const struct address *address)
{
    int least = address_is_loopback(address) ? SEGMENT_MIN_LOOPBACK : SEGMENT_MIN;
    int size = (int)(host->settings.link.baud / TW_BITS_PER_OCTET / 4);
    int segment = (int)min_of(max_of(size / 2, least), SEGMENT_MAX);
    net_option(fd, SOL_SOCKET, SO_RCVBUF, size);
    net_option(fd, SOL_SOCKET, SO_SNDBUF, size);
    net_option(fd, IPPROTO_TCP, TCP_MAXSEG, segment);
}

void tw_abort_socket(int fd)
{
    struct linger none = {.l_onoff = 1};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &none, sizeof none);
    close(fd);
}

static void destroy(struct relay *relay, bool clean)
{
    event_free(relay->readable);
    event_free(relay->writable);
    if (clean)
        close(relay->fd);
    else
        tw_abort_socket(relay->fd);
    free(relay);
}

static void on_lost(struct tw_owner *owner)
{
    destroy(CONTAINER_OF(owner, struct relay, owner), false);
}

static void on_changed(struct tw_owner *owner)
{
    event_active(CONTAINER_OF(owner, struct relay, owner)->writable, 0, 0);
}

static void watch(struct event *event, bool wanted)
{
    if (wanted)
        event_add(event, NULL);
    else if (event_pending(event, EV_READ | EV_WRITE, NULL))
        event_del(event);
}

static void read_stream(struct relay *relay)
{
    uint8_t data[READ_AHEAD];
    ssize_t length = read(relay->fd, data, sizeof data);
    if (length > 0) {
        evbuffer_add(relay->channel->to_line, data, (size_t)length);
    } else if (length == 0) {
        relay->read_done = true;
        if (!relay->fault)
            tw_channel_end(relay->channel);
    } else if (errno != EAGAIN) {
        relay->read_done = relay->write_done = true;
        relay->fault = TW_BROKEN;
    }
}

/* After a failed write, what the socket still holds is read and sent before the fault is. */
static void write_stream(struct relay *relay)
{
    struct tw_channel *channel = relay->channel;
    struct evbuffer *data = channel->from_line;
    if (!relay->write_done && evbuffer_get_length(data) && evbuffer_write(data, relay->fd) < 0 &&
        errno != EAGAIN) {
        relay->write_done = true;
        relay->fault = TW_BROKEN;
    }
    if (relay->write_done) {
        evbuffer_drain(data, evbuffer_get_length(data));
    } else if (channel->closes_received && !channel->broken && evbuffer_get_length(data) == 0) {
        shutdown(relay->fd, SHUT_WR);
        relay->write_done = true;
    }
}

static void on_stream(evutil_socket_t fd UNUSED, short what, void *context)
{
    struct relay *relay = context;
    struct tw_channel *channel = relay->channel;
    if (what & EV_READ && !channel->broken)
        read_stream(relay);
    write_stream(relay);
    relay->read_done |= channel->closes_received == TW_CLOSED;
    if (channel->broken || (relay->read_done && relay->write_done)) {
        enum tw_result fault = relay->fault;
        destroy(relay, !channel->broken);
        tw_channel_release(channel, fault);
        return;
    }
    watch(relay->readable, !relay->read_done && evbuffer_get_length(channel->to_line) < READ_AHEAD);
    watch(relay->writable, evbuffer_get_length(channel->from_line) > 0);
    tw_channel_touch(channel);
}

static void on_datagrams(evutil_socket_t fd, short what, void *context)
{
    struct relay *relay = context;
    struct tw_channel *channel = relay->channel;
    if (channel->closes_received || channel->broken) {
        destroy(relay, true);
        tw_channel_release(channel, TW_OK);
    } else if (what & EV_READ) {
        uint8_t data[TW_DATAGRAM_MAX];
        ssize_t length = recv(fd, data, sizeof data, 0);
        if (length >= 0)
            tw_channel_send_datagram(channel, data, (size_t)length);
        else if (errno == ECONNREFUSED)
            tw_complain(relay->host, "nothing listens on UDP %s", channel->listing.target);
    }
}

static void on_datagram(struct tw_owner *owner, const uint8_t *data, size_t length)
{
    send(CONTAINER_OF(owner, struct relay, owner)->fd, data, length, 0);
}

static void start(struct tw_host *host, struct tw_channel *channel, int fd, event_callback_fn ready)
{
    struct relay *relay = alloc_zero(1, sizeof *relay);
    relay->owner = (struct tw_owner){on_changed, on_lost, on_datagram};
    relay->host = host;
    relay->channel = channel;
    relay->fd = fd;
    relay->readable = event_new(host->loop, fd, EV_READ | EV_PERSIST, ready, relay);
    relay->writable = event_new(host->loop, fd, EV_WRITE | EV_PERSIST, ready, relay);
    channel->owner = &relay->owner;
    event_add(relay->readable, NULL);
    on_changed(&relay->owner);
}

void tw_relay_stream(struct tw_host *host, struct tw_channel *channel, int fd)
{
    net_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    net_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    start(host, channel, fd, on_stream);
}

void tw_relay_datagrams(struct tw_host *host, struct tw_channel *channel, int fd)
{
    uint8_t data[TW_DATAGRAM_MAX];
    for (size_t length; tw_datagram_take(channel->from_line, data, &length);)
        send(fd, data, length, 0);
    tw_channel_touch(channel);
    start(host, channel, fd, on_datagrams);
}
