#include "base/net.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

bool net_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

static bool join_group(int fd, const struct address *group)
{
    bool v6 = group->any.sa_family == AF_INET6;
    struct group_req request = {.gr_interface = v6 ? group->v6.sin6_scope_id : 0};
    memcpy(&request.gr_group, group, address_length(group));
    return setsockopt(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, MCAST_JOIN_GROUP, &request,
                      sizeof request) == 0;
}

static bool prepare(int fd, const struct address *address, int type)
{
    bool v6 = address->any.sa_family == AF_INET6;
    bool group = address_is_multicast(address);
    if (v6 && !net_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1))
        return false;
    /* On a unicast UDP port this option would hide that another program has the port. */
    if ((type == SOCK_STREAM || group) && !net_option(fd, SOL_SOCKET, SO_REUSEADDR, 1))
        return false;
    if (bind(fd, &address->any, address_length(address)) != 0)
        return false;
    if (type == SOCK_STREAM)
        return listen(fd, SOMAXCONN) == 0;
    if (group && !join_group(fd, address))
        return false;
    return v6 ? net_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1)
              : net_option(fd, IPPROTO_IP, IP_PKTINFO, 1);
}

static const char *way_out(int cause)
{
    switch (cause) {
    case EADDRINUSE:
        return "; stop the program that has the port, or choose another";
    case EACCES:
        return "; a port below 1024 needs root or CAP_NET_BIND_SERVICE";
    case EADDRNOTAVAIL:
        return "; no interface of this host has that address";
    case ENODEV:
        return "; add a route to the multicast group";
    default:
        return "";
    }
}

int net_listen(const struct address *address, int type, struct error *error)
{
    int fd = socket(address->any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && prepare(fd, address, type))
        return fd;
    int cause = errno;
    char text[ADDRESS_TEXT_SIZE];
    error_write(error, "cannot listen on %s %s: %s%s", type == SOCK_STREAM ? "TCP" : "UDP",
                address_format(address, text), strerror(cause), way_out(cause));
    if (fd >= 0)
        close(fd);
    return -1;
}

void net_path_read(struct msghdr *message, struct net_path *path)
{
    struct net_path found = {0};
    address_from_sockaddr(message->msg_name, &found.peer);
    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item)) {
        if (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_PKTINFO) {
            struct in_pktinfo info;
            memcpy(&info, CMSG_DATA(item), sizeof info);
            found.local.v4.sin_family = AF_INET;
            found.local.v4.sin_addr = info.ipi_spec_dst;
            found.interface = (unsigned)info.ipi_ifindex;
            found.broadcast = info.ipi_addr.s_addr != info.ipi_spec_dst.s_addr;
        } else if (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_PKTINFO) {
            struct in6_pktinfo info;
            memcpy(&info, CMSG_DATA(item), sizeof info);
            found.local.v6.sin6_family = AF_INET6;
            found.broadcast = IN6_IS_ADDR_MULTICAST(&info.ipi6_addr);
            found.local.v6.sin6_addr = found.broadcast ? in6addr_any : info.ipi6_addr;
            found.interface = info.ipi6_ifindex;
        }
    }
    *path = found;
}

static void put_control(struct msghdr *message, struct net_control *control, int level, int type,
                        const void *data, size_t length)
{
    *control = (struct net_control){0};
    struct cmsghdr *item = (struct cmsghdr *)control->space;
    item->cmsg_level = level;
    item->cmsg_type = type;
    item->cmsg_len = CMSG_LEN(length);
    memcpy(CMSG_DATA(item), data, length);
    message->msg_control = control->space;
    message->msg_controllen = CMSG_SPACE(length);
}

void net_path_write(struct msghdr *message, const struct net_path *path,
                    struct net_control *control)
{
    message->msg_name = (void *)&path->peer;
    message->msg_namelen = address_length(&path->peer);
    if (path->peer.any.sa_family == AF_INET6) {
        struct in6_pktinfo info = {.ipi6_addr = path->local.v6.sin6_addr};
        if (IN6_IS_ADDR_LINKLOCAL(&info.ipi6_addr))
            info.ipi6_ifindex = path->interface;
        put_control(message, control, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof info);
    } else {
        struct in_pktinfo info = {.ipi_spec_dst = path->local.v4.sin_addr};
        put_control(message, control, IPPROTO_IP, IP_PKTINFO, &info, sizeof info);
    }
}

ssize_t net_receive(int fd, void *data, size_t size, struct net_path *path)
{
    struct address peer;
    struct net_control control;
    struct iovec piece = {data, size};
    struct msghdr message = {
        .msg_name = &peer,
        .msg_namelen = sizeof peer,
        .msg_iov = &piece,
        .msg_iovlen = 1,
        .msg_control = control.space,
        .msg_controllen = sizeof control.space,
    };
    ssize_t length = recvmsg(fd, &message, 0);
    if (length >= 0)
        net_path_read(&message, path);
    return length;
}

ssize_t net_reply(int fd, const void *data, size_t length, const struct net_path *path)
{
    struct net_control control;
    struct iovec piece = {(void *)data, length};
    struct msghdr message = {.msg_iov = &piece, .msg_iovlen = 1};
    net_path_write(&message, path, &control);
    return sendmsg(fd, &message, 0);
}
