#include "traf/reflect/next_hop.h"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <string.h>

#define MESSAGE_MAX 1024

union message {
    struct nlmsghdr header;
    char space[MESSAGE_MAX];
};

struct next_hop {
    uint32_t interface;
    int family;
    uint8_t octets[sizeof(struct in6_addr)];
    size_t length;
};

struct mnl_socket *next_hop_open(void)
{
    return mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC);
}

void next_hop_close(struct mnl_socket *netlink)
{
    if (netlink)
        mnl_socket_close(netlink);
}

/* Returns the request's own header, all zero. */
static void *begin_request(union message *message, uint16_t type, size_t header_size)
{
    mnl_nlmsg_put_header(message);
    message->header.nlmsg_type = type;
    message->header.nlmsg_flags = NLM_F_REQUEST;
    return mnl_nlmsg_put_extra_header(&message->header, header_size);
}

/* Replaces a request by its one answer, which the kernel queues during the send. */
static bool exchange(struct mnl_socket *netlink, union message *message, uint16_t answer_type)
{
    return mnl_socket_sendto(netlink, message, message->header.nlmsg_len) > 0 &&
           mnl_socket_recvfrom(netlink, message, sizeof *message) > 0 &&
           message->header.nlmsg_type == answer_type;
}

static void set_address(struct next_hop *hop, int family, const void *octets, size_t length)
{
    hop->family = family;
    hop->length = length < sizeof hop->octets ? length : sizeof hop->octets;
    memcpy(hop->octets, octets, hop->length);
}

static int on_route_attribute(const struct nlattr *attribute, void *context)
{
    struct next_hop *hop = context;
    const void *data = mnl_attr_get_payload(attribute);
    size_t length = mnl_attr_get_payload_len(attribute);
    const struct rtvia *via = data; /* a gateway of the other family */
    uint16_t type = mnl_attr_get_type(attribute);
    if (type == RTA_OIF)
        hop->interface = mnl_attr_get_u32(attribute);
    else if (type == RTA_GATEWAY)
        set_address(hop, hop->family, data, length);
    else if (type == RTA_VIA)
        set_address(hop, via->rtvia_family, via->rtvia_addr, length - sizeof *via);
    return MNL_CB_OK;
}

static bool find_next_hop(struct mnl_socket *netlink, const struct net_path *path,
                          struct next_hop *hop)
{
    union message message;
    size_t length;
    const uint8_t *peer = address_octets(&path->peer, &length);
    const uint8_t *local = address_octets(&path->local, &length);
    struct rtmsg *route = begin_request(&message, RTM_GETROUTE, sizeof *route);
    route->rtm_family = path->peer.any.sa_family;
    route->rtm_dst_len = route->rtm_src_len = 8 * length;
    mnl_attr_put(&message.header, RTA_DST, length, peer);
    mnl_attr_put(&message.header, RTA_SRC, length, local);
    if (route->rtm_family == AF_INET6 && path->peer.v6.sin6_scope_id)
        mnl_attr_put_u32(&message.header, RTA_OIF, path->peer.v6.sin6_scope_id);
    set_address(hop, route->rtm_family, peer, length);
    return exchange(netlink, &message, RTM_NEWROUTE) &&
           mnl_attr_parse(&message.header, sizeof *route, on_route_attribute, hop) == MNL_CB_OK;
}

bool next_hop_is_unresolved(struct mnl_socket *netlink, const struct net_path *path)
{
    struct next_hop hop = {0};
    if (!netlink || !find_next_hop(netlink, path, &hop))
        return false;
    union message message;
    struct ndmsg *neighbour = begin_request(&message, RTM_GETNEIGH, sizeof *neighbour);
    neighbour->ndm_family = hop.family;
    neighbour->ndm_ifindex = (int)hop.interface;
    mnl_attr_put(&message.header, NDA_DST, hop.length, hop.octets);
    return exchange(netlink, &message, RTM_NEWNEIGH) && neighbour->ndm_state == NUD_INCOMPLETE;
}
