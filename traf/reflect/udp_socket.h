/* One socket of a UDP service, and the care of its two buffers: it counts what overflows the
 * receive buffer, and keeps replies to dead neighbours from filling the send buffer. */
#ifndef TRAF_REFLECT_UDP_SOCKET_H
#define TRAF_REFLECT_UDP_SOCKET_H

#include "base/overflow.h"
#include "traf/reflect/service.h"

struct udp_socket {
    struct service *service;
    int fd;
    struct event *readable;

    struct overflow overflow;
    uint64_t overflow_counted;  /* how much of it is in the service's `dropped` */
    struct event *sample_timer; /* runs only after traffic */

    size_t send_buffer;
    size_t unsent; /* no less than what the send buffer holds */
};

/* Takes over `fd`. `on_readable` gets the struct udp_socket as its context. */
void udp_socket_open(struct udp_socket *socket, struct service *service, int fd,
                     event_callback_fn on_readable);
void udp_socket_close(struct udp_socket *socket);

/* As datagram_receive and datagram_reply. They keep `dropped`, `replied` and `octets_sent`. */
size_t udp_socket_receive(struct udp_socket *socket, struct datagram *batch, size_t most);
void udp_socket_reply(struct udp_socket *socket, struct datagram *const *replies, size_t count);

#endif
