#include "traf/engine/sockets.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <string.h>
#include <unistd.h>

#include "base/net.h"

#define DSCP_SHIFT 2 /* past the two bits of ECN */

struct socket_options socket_options_of(const struct run_settings *settings,
                                        const struct address *peer)
{
    struct socket_options options = {
        .family = peer->any.sa_family,
        .dscp = settings->dscp,
        .ttl = settings->ttl,
        .dont_fragment = settings->dont_fragment,
    };
    memcpy(options.interface, settings->interface, sizeof options.interface);
    if (*settings->source)
        address_from_host(settings->source, 0, &options.source);
    return options;
}

bool socket_options_equal(const struct socket_options *a, const struct socket_options *b)
{
    return a->family == b->family && a->dscp == b->dscp && a->ttl == b->ttl &&
           a->dont_fragment == b->dont_fragment && strcmp(a->interface, b->interface) == 0 &&
           a->source.any.sa_family == b->source.any.sa_family &&
           (!a->source.any.sa_family || address_equal(&a->source, &b->source));
}

static bool set_header_fields(int fd, const struct socket_options *options, int type)
{
    bool v6 = options->family == AF_INET6;
    int level = v6 ? IPPROTO_IPV6 : IPPROTO_IP;
    if (options->dscp &&
        !net_option(fd, level, v6 ? IPV6_TCLASS : IP_TOS, options->dscp << DSCP_SHIFT))
        return false;
    if (options->ttl && !net_option(fd, level, v6 ? IPV6_UNICAST_HOPS : IP_TTL, options->ttl))
        return false;
    /* TCP finds the path's MTU by itself. The values are the same for both families. */
    return type == SOCK_STREAM ||
           net_option(fd, level, v6 ? IPV6_MTU_DISCOVER : IP_MTU_DISCOVER,
                      options->dont_fragment ? IP_PMTUDISC_DO : IP_PMTUDISC_DONT);
}

static bool prepare(int fd, const struct socket_options *options, int type, struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    const struct address *source = &options->source;
    if (*options->interface && setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, options->interface,
                                          (socklen_t)strlen(options->interface)) != 0)
        return error_set(error, "interface %s: %s", options->interface, strerror(errno));
    if (type == SOCK_STREAM)
        net_option(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
    if (source->any.sa_family && bind(fd, &source->any, address_length(source)) != 0) {
        const char *cause = errno == EADDRNOTAVAIL ? "no interface has it" : strerror(errno);
        return error_set(error, "source address %s: %s", address_format_host(source, text), cause);
    }
    return set_header_fields(fd, options, type) || error_set(error, "%s", strerror(errno));
}

enum run_fault socket_open(const struct socket_options *options, int type, int *fd,
                           struct error *error)
{
    *fd = socket(options->family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*fd < 0) {
        enum run_fault fault = fault_of_errno(errno);
        error_write(error, "%s", strerror(errno));
        return fault;
    }
    if (prepare(*fd, options, type, error))
        return FAULT_NONE;
    close(*fd);
    *fd = -1;
    return FAULT_CONNECTION;
}

enum run_fault socket_connect(const struct socket_options *options, const struct address *peer,
                              int *fd, struct error *error)
{
    enum run_fault fault = socket_open(options, SOCK_STREAM, fd, error);
    if (fault)
        return fault;
    net_option(*fd, IPPROTO_TCP, TCP_NODELAY, 1);
    if (connect(*fd, &peer->any, address_length(peer)) == 0 || errno == EINPROGRESS)
        return FAULT_NONE;
    bool no_port = errno == EADDRNOTAVAIL;
    fault = no_port ? FAULT_SHORTAGE : fault_of_errno(errno);
    error_write(error, "%s",
                no_port ? "no local port or address is free" : socket_cause_text(errno));
    close(*fd);
    *fd = -1;
    return fault;
}

const char *socket_cause_text(int cause)
{
    switch (cause) {
    case EMSGSIZE:
        return "the packet is too big for the path; lower sizeMax, or clear dontFragment";
    case EINVAL:
        return "the route is a blackhole, or the source address cannot use it";
    case EACCES:
        return "the route prohibits it, or it is a broadcast address";
    default:
        return strerror(cause);
    }
}

int socket_error(int fd)
{
    int cause = 0;
    socklen_t size = sizeof cause;
    getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &size);
    return cause;
}

void socket_reset(int fd)
{
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
    close(fd);
}
