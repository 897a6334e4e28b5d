/* The server's control connections. */
#ifndef TRAF_TWAMP_SERVER_CONNECTION_H
#define TRAF_TWAMP_SERVER_CONNECTION_H

#include "traf/twamp/server/model.h"

/* For a listener, whose context is the server. */
void twamp_connection_accept(int fd, const struct address *client, void *context);

/* The callback of the server's `sweep`: ends the sessions and connections whose time is over. */
void twamp_connections_sweep(evutil_socket_t fd, short what, void *context);

/* Closes those that the configuration no longer allows, or with `all`, every one. */
void twamp_connections_withdraw(struct twamp_server *server, bool all);

#endif
