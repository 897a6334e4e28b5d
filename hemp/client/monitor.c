#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/net.h"
#include "hemp/client/failure.h"
#include "hemp/client/inbox.h"
#include "hemp/client/secret.h"

#define DATAGRAM_SIZE 65536
#define RECEIVE_BUFFER (4 << 20) /* for a burst, such as thousands of jobs that start together */

struct hemp_monitor {
    int poller;
    int sockets[2]; /* IPv4 and IPv6, for every address */
    size_t socket_count;
    struct inbox *inbox;
    uint8_t datagram[DATAGRAM_SIZE];
};

static bool listen_on(struct hemp_monitor *monitor, const char *text, struct error *error)
{
    struct address address;
    if (!address_parse(text, WIRE_PORT, &address, error))
        return false;
    int fd = net_listen(&address, SOCK_DGRAM, error);
    if (fd < 0)
        return false;
    monitor->sockets[monitor->socket_count++] = fd;
    if (!net_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER))
        net_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
    struct epoll_event watch = {.events = EPOLLIN, .data.fd = fd};
    return epoll_ctl(monitor->poller, EPOLL_CTL_ADD, fd, &watch) == 0 ||
           error_set(error, "cannot wait for events: %s", strerror(errno));
}

struct hemp_monitor *hemp_monitor_new(const char *address, const struct hemp_secret *keys,
                                      struct hemp_error *error)
{
    if (keys && !keys->key_count) {
        failure_write(error, HEMP_INVALID, "events carry no password; give a key file, or none");
        return NULL;
    }
    struct hemp_monitor *monitor = alloc_zero(1, sizeof *monitor);
    struct error cause;
    monitor->inbox = inbox_new(keys);
    monitor->poller = epoll_create1(EPOLL_CLOEXEC);
    if (!listen_on(monitor, address ? address : "0.0.0.0", &cause)) {
        failure_write(error, HEMP_INVALID, "%s", cause.text);
        hemp_monitor_free(monitor);
        return NULL;
    }
    if (!address)
        listen_on(monitor, "::", &cause); /* a host may have no IPv6 */
    return monitor;
}

void hemp_monitor_free(struct hemp_monitor *monitor)
{
    if (!monitor)
        return;
    for (size_t i = 0; i < monitor->socket_count; i++)
        close(monitor->sockets[i]);
    if (monitor->poller >= 0)
        close(monitor->poller);
    inbox_free(monitor->inbox);
    free(monitor);
}

int hemp_monitor_fd(const struct hemp_monitor *monitor)
{
    return monitor->poller;
}

const struct hemp_event *hemp_monitor_next(struct hemp_monitor *monitor, struct hemp_error *error)
{
    struct epoll_event ready;
    struct net_path path;
    while (epoll_wait(monitor->poller, &ready, 1, -1) < 0) {
        if (errno != EINTR) {
            failure_write(error, HEMP_UNREACHABLE, "cannot wait for events: %s", strerror(errno));
            return NULL;
        }
    }
    ssize_t length = net_receive(ready.data.fd, monitor->datagram, sizeof monitor->datagram, &path);
    if (length < 0) {
        failure_write(error, HEMP_REFUSED, "lost a datagram: %s", strerror(errno));
        return NULL;
    }
    return inbox_take(monitor->inbox, monitor->datagram, (size_t)length, &path.peer,
                      clock_wall() / MILLISECOND, error);
}
