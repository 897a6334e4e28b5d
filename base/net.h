/* Server sockets. All are non-blocking and closed on exec; an IPv6 socket takes IPv6 alone. */
#ifndef BASE_NET_H
#define BASE_NET_H

#include <stdalign.h>
#include <sys/types.h>

#include "base/address.h"

/* Where a datagram came from and which of our addresses it was sent to. A socket bound to a
 * wildcard must be told the second, or it may answer from another address. */
struct net_path {
    struct address peer;
    struct address local; /* without a port */
    unsigned interface;
    bool broadcast; /* it was sent to a broadcast or multicast address */
};

/* Room for the control message that carries a path. */
struct net_control {
    alignas(struct cmsghdr) char space[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

/* Sets an integer socket option. */
bool net_option(int fd, int level, int name, int value);

/* A listening SOCK_STREAM or a bound SOCK_DGRAM socket, or -1. A multicast group is joined. */
int net_listen(const struct address *address, int type, struct error *error);

/* As recv and send, for a datagram socket from net_listen. */
ssize_t net_receive(int fd, void *data, size_t size, struct net_path *path);
ssize_t net_reply(int fd, const void *data, size_t length, const struct net_path *path);

/* The two halves of those, for callers of recvmmsg and sendmmsg. The first reads the name and
 * control messages of a received datagram. The second sets both for a reply; `path` and `control`
 * must last until it is sent. */
void net_path_read(struct msghdr *message, struct net_path *path);
void net_path_write(struct msghdr *message, const struct net_path *path,
                    struct net_control *control);

#endif
