#include "traf/engine/sockets.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/net.h"
#include "base/text.h"

#define DSCP_SHIFT 2 /* past the two bits of ECN */

static bool find_interface(int fd, const char *name, unsigned *index, struct error *error)
{
    struct ifreq request = {0};
    text_copy(request.ifr_name, sizeof request.ifr_name, name);
    if (ioctl(fd, SIOCGIFINDEX, &request) != 0)
        return error_set(error, "interface %s: %s", name, strerror(errno));
    *index = (unsigned)request.ifr_ifindex;
    return true;
}

/* A zone is an interface's name, or else its index, which `address` already holds. */
static bool find_zone(int fd, const char *text, struct address *address, struct error *error)
{
    const char *zone = address_zone(text);
    if (!*zone || !address_needs_zone(address))
        return true;
    return find_interface(fd, zone, &address->v6.sin6_scope_id, error) ||
           (address->v6.sin6_scope_id && !zone[strspn(zone, "0123456789")]);
}

bool socket_options_find(int fd, const struct run_settings *settings, struct address *peer,
                         struct socket_options *options, struct error *error)
{
    *options = (struct socket_options){
        .family = peer->any.sa_family,
        .dscp = settings->dscp,
        .ttl = settings->ttl,
        .dont_fragment = settings->dont_fragment,
    };
    if (*settings->source)
        address_from_host_in_any_zone(settings->source, &options->source);
    return (!*settings->interface ||
            find_interface(fd, settings->interface, &options->interface, error)) &&
           find_zone(fd, settings->source, &options->source, error) &&
           find_zone(fd, settings->host, peer, error);
}

bool socket_options_may_change(const struct run_settings *settings)
{
    return *settings->interface || *address_zone(settings->host) || *address_zone(settings->source);
}

bool socket_options_equal(const struct socket_options *a, const struct socket_options *b)
{
    return a->family == b->family && a->dscp == b->dscp && a->ttl == b->ttl &&
           a->dont_fragment == b->dont_fragment && a->interface == b->interface &&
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
    if (type == SOCK_STREAM) /* which finds the path's MTU by itself */
        return true;
    if (options->ttl &&
        !net_option(fd, level, v6 ? IPV6_MULTICAST_HOPS : IP_MULTICAST_TTL, options->ttl))
        return false;
    /* IP_PMTUDISC_DO would test the kernel's cache of the path's MTU, which lasts ten minutes, and
     * not the path. The values are the same for both families. */
    return net_option(fd, level, v6 ? IPV6_MTU_DISCOVER : IP_MTU_DISCOVER,
                      options->dont_fragment ? IP_PMTUDISC_PROBE : IP_PMTUDISC_DONT);
}

static bool prepare(int fd, const struct socket_options *options, int type, struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    const struct address *source = &options->source;
    if (options->interface &&
        !net_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, (int)options->interface))
        return error_set(error, "cannot bind to the interface: %s", strerror(errno));
    if (type == SOCK_STREAM)
        net_option(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
    if (source->any.sa_family && bind(fd, &source->any, address_length(source)) != 0) {
        int cause = errno;
        error_write(error, "source address %s: %s", address_format_host(source, text),
                    cause == EADDRNOTAVAIL ? "no interface has it" : strerror(cause));
        errno = cause;
        return false;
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
    enum run_fault fault = errno == EADDRINUSE ? FAULT_SHORTAGE : FAULT_CONNECTION;
    close(*fd);
    *fd = -1;
    return fault;
}

/* A TCP connect gives one errno both where ports have run out and where this host has no address to
 * send from. A UDP connect sends nothing, and tells them apart. */
static bool has_source_for(const struct socket_options *options, const struct address *peer)
{
    int fd;
    if (socket_open(options, SOCK_DGRAM, &fd, &(struct error){""}))
        return true;
    bool found = connect(fd, &peer->any, address_length(peer)) == 0 || errno != EADDRNOTAVAIL;
    close(fd);
    return found;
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
    int cause = errno;
    bool no_port = cause == EADDRNOTAVAIL && has_source_for(options, peer);
    fault = no_port ? FAULT_SHORTAGE : fault_of_errno(cause);
    error_write(error, "%s", no_port ? "no local port is free" : socket_cause_text(cause));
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
    case EADDRNOTAVAIL:
        return "this host has no address to send from";
    case EPERM:
        return "this host's firewall drops it";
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
