#include "traf/reflect/tcp.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/net.h"
#include "base/open_files.h"
#include "traf/reflect/tcp_mirror.h"

#define STREAMS_MAX 4096
#define SHARE_OF_FILES 4 /* connections may use 1/4 of the descriptors */
#define IDLE_ENOUGH_TO_SHED (10 * SECOND)
#define ECHO_CHUNK (256 << 10)
#define SINK_CHUNK (REFLECT_BATCH * REFLECT_PACKET_MAX)
#define KEEPALIVE_SECONDS 60

struct stream {
    TAILQ_ENTRY(stream) link;
    struct service *service;
    struct event *ready;
    int64_t active_at;
};

static void close_stream(struct reflectors *reflectors, struct stream *stream)
{
    int fd = event_get_fd(stream->ready);
    TAILQ_REMOVE(&reflectors->streams, stream, link);
    reflectors->stream_count--;
    service_count(&stream->service->connections_open, -1);
    event_free(stream->ready);
    close(fd);
    free(stream);
}

/* Each returns the event to wait for next, or 0 where the connection is over. */
static short after_failure(ssize_t result, short awaited)
{
    return result < 0 && errno == EAGAIN ? awaited : 0;
}

/* With MSG_TRUNC, TCP discards octets without copying them. */
static short discard(struct service *service, int fd, size_t most)
{
    ssize_t length = recv(fd, service->reflectors->space, most, MSG_TRUNC);
    if (length <= 0)
        return after_failure(length, EV_READ);
    service_count(&service->octets_received, length);
    return EV_READ;
}

static short echo(struct service *service, int fd)
{
    ssize_t length = recv(fd, service->reflectors->space, ECHO_CHUNK, MSG_PEEK);
    if (length <= 0)
        return after_failure(length, EV_READ);
    ssize_t sent = send(fd, service->reflectors->space, length, MSG_NOSIGNAL);
    if (sent < 0)
        return after_failure(sent, EV_WRITE);
    service_count(&service->octets_sent, sent);
    if (!discard(service, fd, sent))
        return 0;
    return sent < length ? EV_WRITE : EV_READ;
}

static void on_ready(evutil_socket_t fd, short what, void *context)
{
    struct stream *stream = context;
    struct service *service = stream->service;
    struct reflectors *reflectors = service->reflectors;
    short next =
        service->kind == SERVICE_ECHO ? echo(service, fd) : discard(service, fd, SINK_CHUNK);
    if (!next) {
        close_stream(reflectors, stream);
        return;
    }
    stream->active_at = clock_now();
    TAILQ_REMOVE(&reflectors->streams, stream, link);
    TAILQ_INSERT_TAIL(&reflectors->streams, stream, link);
    if (!(what & next)) {
        event_del(stream->ready);
        event_assign(stream->ready, reflectors->loop, fd, next | EV_PERSIST, on_ready, stream);
        event_add(stream->ready, NULL);
    }
}

static size_t stream_limit(void)
{
    return open_files_share(SHARE_OF_FILES, STREAMS_MAX);
}

/* At the limit, closes the longest idle connection if it has been idle for long enough. */
static bool make_room(struct reflectors *reflectors, int64_t now)
{
    struct stream *idlest = TAILQ_FIRST(&reflectors->streams);
    if (!idlest || reflectors->stream_count < stream_limit())
        return true;
    if (throttle_allow(&reflectors->log_limit, now))
        log_warning("echo and sink are at their limit of %zu TCP connections, and close some",
                    reflectors->stream_count);
    if (now - idlest->active_at < IDLE_ENOUGH_TO_SHED)
        return false;
    service_count(&idlest->service->connections_shed, 1);
    close_stream(reflectors, idlest);
    return true;
}

static void on_accept(int fd, const struct address *peer UNUSED, void *context)
{
    struct service *service = context;
    struct reflectors *reflectors = service->reflectors;
    int64_t now = clock_now();
    service_count(&service->connections, 1);
    if (!make_room(reflectors, now)) {
        service_count(&service->connections_shed, 1);
        close(fd);
        return;
    }
    tcp_mirror_accept(fd);
    struct stream *stream = alloc_zero(1, sizeof *stream);
    stream->service = service;
    stream->active_at = now;
    stream->ready = event_new(reflectors->loop, fd, EV_READ | EV_PERSIST, on_ready, stream);
    event_add(stream->ready, NULL);
    TAILQ_INSERT_TAIL(&reflectors->streams, stream, link);
    reflectors->stream_count++;
    service_count(&service->connections_open, 1);
}

struct listener *tcp_service_open(struct service *service, struct error *error)
{
    int fd = net_listen(&service->address, SOCK_STREAM, error);
    if (fd < 0)
        return NULL;
    tcp_mirror_listen(fd);
    /* Connections inherit these. */
    net_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    net_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    net_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_SECONDS);
    net_option(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, ECHO_CHUNK);
    return listener_adopt(service->reflectors->loop, fd, on_accept, service);
}

void tcp_close_streams(struct reflectors *reflectors)
{
    struct stream *next = TAILQ_FIRST(&reflectors->streams);
    for (struct stream *stream = next; stream; stream = next) {
        next = TAILQ_NEXT(stream, link);
        close_stream(reflectors, stream);
    }
}
