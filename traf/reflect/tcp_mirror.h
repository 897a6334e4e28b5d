/* Gives a TCP connection the DSCP and the Don't Fragment flag of the SYN that opened it. */
#ifndef TRAF_REFLECT_TCP_MIRROR_H
#define TRAF_REFLECT_TCP_MIRROR_H

/* Has a listening socket keep the headers of each SYN. */
void tcp_mirror_listen(int fd);

/* Call once after accept. Nothing changes for a connection that came by a SYN cookie. */
void tcp_mirror_accept(int fd);

#endif
