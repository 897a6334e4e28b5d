/* A UDP port whose datagrams cross the line. Each sender gets a connection of its own, so that
 * replies find their way back. Senders take turns when there are too many. */
#ifndef THINWIRE_UDP_PORT_H
#define THINWIRE_UDP_PORT_H

#include "thinwire/calls.h"

struct tw_udp_port;

/* The gateway's, for a listener at that address. It takes over the socket, and hears only the
 * senders that --allow holds. The client's is a door. */
struct tw_udp_port *tw_udp_port_adopt(struct tw_host *host, int fd, struct tw_channel *listener,
                                      const struct tw_endpoint *address);

/* Closes the senders' connections. */
void tw_udp_port_release(struct tw_udp_port *udp);

/* Does not call the mux, so it must follow a release or the end of the session. */
void tw_udp_port_close(struct tw_udp_port *udp);

#endif
