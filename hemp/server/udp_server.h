/* Requests over UDP: one datagram in, and at most one out. */
#ifndef HEMP_UDP_H
#define HEMP_UDP_H

#include <event2/event.h>

#include "hemp/auth/request_auth.h"

struct udp;

struct udp *udp_create(struct event_base *loop, struct gate *gate);
bool udp_listen(struct udp *udp, const struct address *address, struct error *error);
void udp_destroy(struct udp *udp); /* takes NULL */

#endif
