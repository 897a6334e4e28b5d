/* Requests over UDP: one datagram in, and at most one out. */
#ifndef HEMP_SERVER_UDP_SERVER_H
#define HEMP_SERVER_UDP_SERVER_H

#include <event2/event.h>

#include "hemp/auth/request_auth.h"

struct udp_server;

struct udp_server *udp_server_create(struct event_base *loop, struct request_auth *auth);
bool udp_server_listen(struct udp_server *udp, const struct address *address, struct error *error);
void udp_server_destroy(struct udp_server *udp); /* takes NULL */

#endif
