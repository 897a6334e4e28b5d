/* Asks the kernel, over rtnetlink, whether a reply would wait for ARP or neighbour discovery. */
#ifndef TRAF_REFLECT_NEXT_HOP_H
#define TRAF_REFLECT_NEXT_HOP_H

#include "base/net.h"

struct mnl_socket;

/* NULL where there is no netlink. The other two take that. */
struct mnl_socket *next_hop_open(void);
void next_hop_close(struct mnl_socket *netlink);

/* Whether the neighbour on the way to the peer has been asked for its link address and has not
 * answered yet. False where that cannot be told. It never blocks. */
bool next_hop_is_unresolved(struct mnl_socket *netlink, const struct net_path *path);

#endif
