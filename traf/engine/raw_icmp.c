#include "traf/engine/raw_icmp.h"

#include <errno.h>
#include <linux/filter.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <unistd.h>

#include "base/net.h"
#include "traf/engine/echo_header.h"

/* A limit, and no memory until it is used. Packets that wait for a dead neighbour count against it,
 * and no other socket can take the place of this one. */
#define BUFFER_SIZE (32 << 20)
#define ICMP_FILTER 1 /* of linux/icmp.h, which clashes with the C library's headers */

static void set_buffer(int fd, int forced, int plain)
{
    if (!net_option(fd, SOL_SOCKET, forced, BUFFER_SIZE))
        net_option(fd, SOL_SOCKET, plain, BUFFER_SIZE);
}

/* An IPv4 socket's filter sees the IP header too. */
static void filter_by_identifier(const struct raw_icmp *raw)
{
    struct sock_filter program[] = {
        BPF_STMT(raw->family == AF_INET ? BPF_LDX | BPF_B | BPF_MSH : BPF_LDX | BPF_IMM, 0),
        BPF_STMT(BPF_LD | BPF_H | BPF_IND, ECHO_IDENTIFIER_AT),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, raw->identifier, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    struct sock_fprog filter = {COUNT_OF(program), program};
    setsockopt(raw->fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter);
}

void raw_icmp_set_up(const struct raw_icmp *raw)
{
    set_buffer(raw->fd, SO_SNDBUFFORCE, SO_SNDBUF);
    set_buffer(raw->fd, SO_RCVBUFFORCE, SO_RCVBUF);
    socket_set_dont_fragment(raw->fd, raw->family, false);
}

void raw_icmp_open(struct raw_icmp *raw, sa_family_t family, uint16_t identifier)
{
    int fd = socket(family, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, socket_icmp_protocol(family));
    *raw = (struct raw_icmp){fd, family, identifier, .dont_fragment = false};
    if (fd < 0)
        return;
    raw_icmp_listen(raw, false);
    filter_by_identifier(raw);
    raw_icmp_set_up(raw);
}

void raw_icmp_close(struct raw_icmp *raw)
{
    if (raw->fd >= 0)
        close(raw->fd);
    raw->fd = -1;
    ip_routes_close(raw->routes);
    raw->routes = NULL;
}

void raw_icmp_listen(struct raw_icmp *raw, bool listens)
{
    struct icmp6_filter types;
    socket_set_reports(raw->fd, raw->family, listens);
    if (raw->family == AF_INET) {
        net_option(raw->fd, SOL_RAW, ICMP_FILTER, listens ? ~(1 << ICMP_ECHOREPLY) : ~0);
        return;
    }
    ICMP6_FILTER_SETBLOCKALL(&types);
    if (listens)
        ICMP6_FILTER_SETPASS(ICMP6_ECHO_REPLY, &types);
    setsockopt(raw->fd, IPPROTO_ICMPV6, ICMP6_FILTER, &types, sizeof types);
}

static void add_way_out(const struct socket_options *options, struct control_data *control)
{
    if (options->family == AF_INET6) {
        struct in6_pktinfo way = {options->source.v6.sin6_addr, options->interface};
        if (!way.ipi6_ifindex)
            way.ipi6_ifindex = options->source.v6.sin6_scope_id;
        control_data_add(control, IPPROTO_IPV6, IPV6_PKTINFO, &way, sizeof way);
    } else {
        struct in_pktinfo way = {(int)options->interface, options->source.v4.sin_addr, {0}};
        control_data_add(control, IPPROTO_IP, IP_PKTINFO, &way, sizeof way);
    }
}

/* A packet that went round by another interface would show a dead path as healthy. */
static int check_way_out(struct raw_icmp *raw, const struct address *peer,
                         const struct socket_options *options)
{
    if (raw->family != AF_INET6 || !options->interface || !options->source.any.sa_family)
        return 0;
    if (!raw->routes && !(raw->routes = ip_routes_open(&(struct error){""})))
        return EMFILE;
    return ip_routes_keep_to(raw->routes, peer, &options->source, options->interface) ? 0
                                                                                      : ENETUNREACH;
}

int raw_icmp_prepare(struct raw_icmp *raw, const struct address *peer,
                     const struct socket_options *options, struct control_data *control)
{
    bool v6 = raw->family == AF_INET6;
    int level = v6 ? IPPROTO_IPV6 : IPPROTO_IP;
    if (raw->dont_fragment != options->dont_fragment)
        socket_set_dont_fragment(raw->fd, raw->family, options->dont_fragment);
    raw->dont_fragment = options->dont_fragment;
    if (options->dscp)
        control_data_add(control, level, v6 ? IPV6_TCLASS : IP_TOS,
                         &(int){options->dscp << DSCP_SHIFT}, sizeof(int));
    if (options->ttl)
        control_data_add(control, level, v6 ? IPV6_HOPLIMIT : IP_TTL, &(int){options->ttl},
                         sizeof(int));
    if (options->interface || options->source.any.sa_family)
        add_way_out(options, control);
    return check_way_out(raw, peer, options);
}

bool raw_icmp_is_needless(void)
{
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, IPPROTO_ICMP);
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}
