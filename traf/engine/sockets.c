#include "traf/engine/sockets.h"

#include <assert.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/net_tstamp.h>

#include "base/net.h"
#include "base/text.h"

/* Not every C library has these. */
#define RECVERR_RFC4884_V4 26
#define RECVERR_RFC4884_V6 31
#define FLOWINFO_SEND 33

void control_data_add(struct control_data *control, int level, int type, const void *data,
                      size_t length)
{
    assert(control->length + CMSG_SPACE(length) <= sizeof control->items);
    struct cmsghdr *item = memset(control->items + control->length, 0, CMSG_SPACE(length));
    *item = (struct cmsghdr){.cmsg_len = CMSG_LEN(length), .cmsg_level = level, .cmsg_type = type};
    memcpy(CMSG_DATA(item), data, length);
    control->length += CMSG_SPACE(length);
}

const void *control_data_find(struct msghdr *message, int v4_type, int v6_type)
{
    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item))
        if ((item->cmsg_level == IPPROTO_IP && item->cmsg_type == v4_type) ||
            (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == v6_type))
            return CMSG_DATA(item);
    return NULL;
}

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
        .dont_route = settings->dont_route,
    };
    if (options->dont_route && options->family != AF_INET)
        return error_set(error, "Linux has dontRoute only for IPv4");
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
           a->dont_fragment == b->dont_fragment && a->dont_route == b->dont_route &&
           a->interface == b->interface && a->source.any.sa_family == b->source.any.sa_family &&
           (!a->source.any.sa_family || address_equal(&a->source, &b->source));
}

/* IP_PMTUDISC_DO would test the kernel's cache of the path's MTU, which lasts ten minutes, and not
 * the path. The values are the same for both families. */
bool socket_set_dont_fragment(int fd, sa_family_t family, bool dont_fragment)
{
    bool v6 = family == AF_INET6;
    return net_option(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_MTU_DISCOVER : IP_MTU_DISCOVER,
                      dont_fragment ? IP_PMTUDISC_PROBE : IP_PMTUDISC_DONT);
}

void socket_set_reports(int fd, sa_family_t family, bool wanted)
{
    bool v6 = family == AF_INET6;
    net_option(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_RECVERR : IP_RECVERR, wanted);
    net_option(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? RECVERR_RFC4884_V6 : RECVERR_RFC4884_V4,
               wanted);
}

void socket_ask_for_times(int fd)
{
    net_option(fd, SOL_SOCKET, SO_TIMESTAMPING,
               SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE |
                   SOF_TIMESTAMPING_OPT_TSONLY);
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
    return socket_set_dont_fragment(fd, options->family, options->dont_fragment);
}

static bool bind_source(int fd, const struct socket_options *options, int type, struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    struct address source = options->source;
    source.any.sa_family = options->family;
    address_set_port(&source, options->source_port);
    if (type == SOCK_STREAM)
        net_option(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
    if (options->source_port) {
        /* Only SO_REUSEPORT keeps a UDP port from other users. ICMP sockets begin with the other.
         */
        net_option(fd, SOL_SOCKET, SO_REUSEADDR, type == SOCK_STREAM);
        net_option(fd, SOL_SOCKET, SO_REUSEPORT, options->shares_port);
        net_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    }
    if (bind(fd, &source.any, address_length(&source)) == 0)
        return true;
    int cause = errno;
    if (cause == EADDRINUSE && options->source_port)
        error_write(error, "source port %u is in use", options->source_port);
    else
        error_write(error, "source address %s: %s", address_format_host(&source, text),
                    cause == EADDRNOTAVAIL ? "no interface has it" : strerror(cause));
    errno = cause;
    return false;
}

static bool prepare(int fd, const struct socket_options *options, int type, struct error *error)
{
    if (options->interface &&
        !net_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, (int)options->interface))
        return error_set(error, "cannot bind to the interface: %s", strerror(errno));
    if (options->dont_route)
        net_option(fd, SOL_SOCKET, SO_DONTROUTE, 1);
    if ((options->source.any.sa_family || options->source_port) &&
        !bind_source(fd, options, type, error))
        return false;
    return set_header_fields(fd, options, type) || error_set(error, "%s", strerror(errno));
}

enum run_fault socket_open(const struct socket_options *options, enum socket_kind kind, int *fd,
                           struct error *error)
{
    int type = kind == SOCKET_TCP ? SOCK_STREAM : SOCK_DGRAM;
    *fd = socket(options->family, type | SOCK_NONBLOCK | SOCK_CLOEXEC,
                 kind == SOCKET_ICMP ? socket_icmp_protocol(options->family) : 0);
    if (*fd < 0) {
        int cause = errno;
        if (kind == SOCKET_ICMP && cause == EACCES)
            error_write(error,
                        "the agent may not send ICMP; start it as root, or run sysctl "
                        "net.ipv4.ping_group_range=\"%u %u\"",
                        (unsigned)getegid(), (unsigned)getegid());
        else
            error_write(error, "%s", strerror(cause));
        return fault_of_errno(cause);
    }
    if (prepare(*fd, options, type, error))
        return FAULT_NONE;
    enum run_fault fault = errno == EADDRINUSE ? FAULT_SHORTAGE : FAULT_CONNECTION;
    close(*fd);
    *fd = -1;
    return fault;
}

/* A UDP connect sends nothing. */
int socket_find_source(const struct socket_options *options, const struct address *peer,
                       struct address *source)
{
    int fd;
    struct socket_options any_port = *options;
    any_port.source_port = 0;
    enum run_fault fault = socket_open(&any_port, SOCKET_UDP, &fd, &(struct error){""});
    if (fault)
        return fault == FAULT_SHORTAGE ? EMFILE : EADDRNOTAVAIL;
    int cause = socket_aim(fd, &any_port, peer);
    if (!cause && getsockname(fd, &source->any, &(socklen_t){sizeof *source}) != 0)
        cause = errno;
    address_set_port(source, 0);
    close(fd);
    return cause;
}

static void reset_on_close(int fd)
{
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
}

/* Linux gives each connected socket a random flow label, and routers choose a path by it. So a flow
 * with a port of its own takes that as its label. */
int socket_aim(int fd, const struct socket_options *options, const struct address *peer)
{
    struct address labelled = *peer;
    if (options->family == AF_INET6 && options->source_port &&
        net_option(fd, IPPROTO_IPV6, FLOWINFO_SEND, 1))
        labelled.v6.sin6_flowinfo = htonl(options->source_port);
    if (connect(fd, &labelled.any, address_length(peer)) == 0)
        return 0;
    /* The label is refused while any program holds one for itself alone. */
    if (errno == EINVAL && peer->any.sa_family == AF_INET6 && labelled.v6.sin6_flowinfo &&
        connect(fd, &peer->any, address_length(peer)) == 0)
        return 0;
    return errno;
}

enum run_fault socket_connect(const struct socket_options *options, const struct address *peer,
                              int *fd, struct error *error)
{
    enum run_fault fault = socket_open(options, SOCKET_TCP, fd, error);
    if (fault)
        return fault;
    net_option(*fd, IPPROTO_TCP, TCP_NODELAY, 1);
    /* A connection that was closed in order would keep its port for a minute. */
    if (options->source_port)
        reset_on_close(*fd);
    if (options->reports) {
        socket_set_reports(*fd, options->family, true);
        socket_ask_for_times(*fd);
    }
    int cause = socket_aim(*fd, options, peer);
    if (!cause || cause == EINPROGRESS)
        return FAULT_NONE;
    /* It is the same errno where ports have run out, and where this host has no address to send
     * from. */
    bool no_port = cause == EADDRNOTAVAIL &&
                   socket_find_source(options, peer, &(struct address){0}) != EADDRNOTAVAIL;
    fault = no_port ? FAULT_SHORTAGE : fault_of_errno(cause);
    if (no_port && options->source_port)
        error_write(error, "source port %u is in use", options->source_port);
    else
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
    reset_on_close(fd);
    close(fd);
}
