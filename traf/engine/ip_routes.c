#include "traf/engine/ip_routes.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

#define MESSAGE_SIZE 8192

struct ip_routes {
    struct mnl_socket *socket;
    uint32_t sequence;
};

struct ip_routes *ip_routes_open(struct error *error)
{
    struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (!socket) {
        error_write(error, "cannot open a netlink socket, to look up routes: %s", strerror(errno));
        return NULL;
    }
    struct ip_routes *routes = alloc_zero(1, sizeof *routes);
    routes->socket = socket;
    return routes;
}

void ip_routes_close(struct ip_routes *routes)
{
    if (routes)
        mnl_socket_close(routes->socket);
    free(routes);
}

int ip_routes_fd(const struct ip_routes *routes)
{
    return mnl_socket_get_fd(routes->socket);
}

/* Returns the address's length in bits. */
static unsigned char put_address(struct nlmsghdr *message, uint16_t type,
                                 const struct address *address)
{
    size_t length;
    const uint8_t *octets = address_octets(address, &length);
    mnl_attr_put(message, type, length, octets);
    return (unsigned char)(8 * length);
}

static enum route_kind kind_of(const struct nlmsghdr *answer)
{
    if (answer->nlmsg_type == NLMSG_ERROR) {
        int cause = -((const struct nlmsgerr *)mnl_nlmsg_get_payload(answer))->error;
        return cause == ENOBUFS || cause == ENOMEM ? ROUTE_UNKNOWN : ROUTE_NONE;
    }
    unsigned type = ((const struct rtmsg *)mnl_nlmsg_get_payload(answer))->rtm_type;
    if (type == RTN_UNREACHABLE || type == RTN_BLACKHOLE || type == RTN_PROHIBIT)
        return ROUTE_NONE;
    return type == RTN_LOCAL ? ROUTE_LOCAL : ROUTE_REMOTE;
}

static unsigned interface_of(const struct nlmsghdr *answer)
{
    const struct nlattr *attribute;
    if (answer->nlmsg_type == RTM_NEWROUTE)
        mnl_attr_for_each(attribute, answer,
                          sizeof(struct rtmsg)) if (mnl_attr_get_type(attribute) ==
                                                    RTA_OIF) return mnl_attr_get_u32(attribute);
    return 0;
}

struct route {
    enum route_kind kind;
    unsigned interface;
};

static struct route ask(struct ip_routes *routes, const struct address *peer,
                        const struct address *source, unsigned interface)
{
    alignas(struct nlmsghdr) char buffer[MESSAGE_SIZE];
    memset(buffer, 0, 256); /* libmnl leaves the padding of a request as it finds it */
    struct nlmsghdr *message = mnl_nlmsg_put_header(buffer);
    struct rtmsg *route = mnl_nlmsg_put_extra_header(message, sizeof *route);
    message->nlmsg_type = RTM_GETROUTE;
    message->nlmsg_flags = NLM_F_REQUEST;
    message->nlmsg_seq = ++routes->sequence;
    route->rtm_family = (unsigned char)peer->any.sa_family;
    route->rtm_dst_len = put_address(message, RTA_DST, peer);
    if (source->any.sa_family == peer->any.sa_family)
        route->rtm_src_len = put_address(message, RTA_SRC, source);
    if (interface)
        mnl_attr_put_u32(message, RTA_OIF, interface);
    if (mnl_socket_sendto(routes->socket, message, message->nlmsg_len) < 0)
        return (struct route){ROUTE_UNKNOWN, 0};
    /* The kernel has answered by the time that the call returns. */
    for (ssize_t length; (length = mnl_socket_recvfrom(routes->socket, buffer, sizeof buffer)) > 0;)
        if (mnl_nlmsg_ok(message, (int)length) && message->nlmsg_seq == routes->sequence)
            return (struct route){kind_of(message), interface_of(message)};
    return (struct route){ROUTE_UNKNOWN, 0};
}

enum route_kind ip_routes_find(struct ip_routes *routes, const struct address *peer,
                               const struct address *source, unsigned interface)
{
    return ask(routes, peer, source, interface).kind;
}

bool ip_routes_keep_to(struct ip_routes *routes, const struct address *peer,
                       const struct address *source, unsigned interface)
{
    unsigned taken = ask(routes, peer, source, interface).interface;
    return taken == interface ||
           (taken && taken == ask(routes, peer, &(struct address){0}, interface).interface);
}
