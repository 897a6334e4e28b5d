#include "hemp/client/link.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"
#include "hemp/client/failure.h"
#include "hemp/codec/wire.h"

#define DEFAULT_TIMEOUT (5 * SECOND)

static bool init_local(struct link *link, const char *path, struct hemp_error *error)
{
    const size_t path_max = sizeof((struct sockaddr_un){0}).sun_path - 1;
    const char *variable = secure_getenv("HEMPD_SOCKET");
    if (!path)
        path = variable && *variable ? variable : DEFAULT_CONTROL_SOCKET;
    if (!*path || strlen(path) > path_max)
        return failure_set(error, HEMP_INVALID, "the path of a socket has 1 to %zu octets: \"%s\"",
                           path_max, path);
    text_copy(link->host, sizeof link->host, path);
    text_copy(link->name, sizeof link->name, path);
    return true;
}

bool link_init(struct link *link, enum hemp_transport transport, const char *address,
               struct hemp_error *error)
{
    struct error cause;
    *link = (struct link){transport, .port = WIRE_PORT, .timeout = DEFAULT_TIMEOUT, .fd = -1};
    if (transport == HEMP_LOCAL)
        return init_local(link, address, error);
    if (!address_split(address ? address : "", link->host, &link->port, &cause))
        return failure_set(error, HEMP_INVALID, "%s", cause.text);
    snprintf(link->name, sizeof link->name, strchr(link->host, ':') ? "[%s]:%u" : "%s:%u",
             link->host, link->port);
    return true;
}

struct link link_twin(const struct link *link)
{
    struct link twin = *link;
    twin.fd = -1;
    twin.address = twin.addresses = NULL;
    return twin;
}

static bool wait_for(int fd, short events, int64_t deadline)
{
    for (;;) {
        struct pollfd watch = {.fd = fd, .events = events};
        struct timespec span = clock_timespec(deadline - clock_now());
        int ready = ppoll(&watch, 1, &span, NULL);
        if (ready == 0)
            errno = ETIMEDOUT;
        if (ready >= 0 || errno != EINTR)
            return ready > 0;
    }
}

static bool finish_connect(int fd, int64_t timeout)
{
    int cause;
    socklen_t size = sizeof cause;
    if (!wait_for(fd, POLLOUT, clock_now() + timeout) ||
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &size) != 0)
        return false;
    errno = cause;
    return cause == 0;
}

static void close_socket(struct link *link)
{
    int cause = errno;
    if (link->fd >= 0)
        close(link->fd);
    link->fd = -1;
    errno = cause;
}

static bool connect_to(struct link *link, const struct sockaddr *address, socklen_t length)
{
    int type = link->transport == HEMP_UDP ? SOCK_DGRAM : SOCK_STREAM;
    link->fd = socket(address->sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (link->fd >= 0 && (connect(link->fd, address, length) == 0 ||
                          (errno == EINPROGRESS && finish_connect(link->fd, link->timeout))))
        return true;
    close_socket(link);
    return false;
}

static bool unreachable(const struct link *link, struct hemp_error *error)
{
    int cause = errno;
    const char *way_out = "";
    if (link->transport != HEMP_LOCAL && cause == ECONNREFUSED)
        way_out = "; is hempd running there, with \"hemp listen\"?";
    else if (cause == ECONNREFUSED || cause == ENOENT)
        way_out = "; is hempd running, with this control socket?";
    else if (link->transport == HEMP_LOCAL && cause == EACCES)
        way_out = "; run as root, or join the socket's group";
    return failure_set(error, HEMP_UNREACHABLE, "cannot reach the agent at %s: %s%s", link->name,
                       strerror(cause), way_out);
}

static bool open_local(struct link *link, struct hemp_error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    text_copy(address.sun_path, sizeof address.sun_path, link->host);
    return connect_to(link, (struct sockaddr *)&address, sizeof address) ||
           unreachable(link, error);
}

static bool open_from(struct link *link, const struct addrinfo *first, struct hemp_error *error)
{
    for (link->address = first; link->address; link->address = link->address->ai_next)
        if (connect_to(link, link->address->ai_addr, link->address->ai_addrlen))
            return true;
    return unreachable(link, error);
}

bool link_open(struct link *link, struct hemp_error *error)
{
    /* Between requests, a stream is readable only at its end. */
    if (link->fd >= 0 && (link->transport == HEMP_UDP || !wait_for(link->fd, POLLIN, 0)))
        return true;
    link_close(link);
    if (link->transport == HEMP_LOCAL)
        return open_local(link, error);
    char service[sizeof "65535"];
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    snprintf(service, sizeof service, "%u", link->port);
    int result = getaddrinfo(link->host, service, &hints, &link->addresses);
    if (result != 0)
        return failure_set(error, HEMP_UNREACHABLE, "cannot resolve the host \"%s\": %s",
                           link->host, gai_strerror(result));
    return open_from(link, link->addresses, error);
}

bool link_open_next(struct link *link, struct hemp_error *error)
{
    close_socket(link);
    return open_from(link, link->address->ai_next, error);
}

bool link_send(struct link *link, const uint8_t *data, size_t length)
{
    while (length) {
        ssize_t sent = send(link->fd, data, length, MSG_NOSIGNAL);
        if (sent >= 0) {
            data += sent;
            length -= (size_t)sent;
        } else if (errno != EAGAIN || !wait_for(link->fd, POLLOUT, clock_now() + link->timeout)) {
            return false;
        }
    }
    return true;
}

ssize_t link_receive(struct link *link, uint8_t *data, size_t size, int64_t deadline)
{
    ssize_t length = -1;
    while (wait_for(link->fd, POLLIN, deadline) && (length = recv(link->fd, data, size, 0)) < 0 &&
           errno == EAGAIN)
        continue;
    return length;
}

void link_close(struct link *link)
{
    close_socket(link);
    if (link->addresses)
        freeaddrinfo(link->addresses);
    link->address = link->addresses = NULL;
}
