/* Joins a socket to a Thinwire III connection. Each function takes over the socket and becomes
 * the channel's owner, and the relay frees itself when the connection is over. */
#ifndef THINWIRE_RELAY_H
#define THINWIRE_RELAY_H

#include "thinwire/mux.h"
#include "thinwire/service.h"

/* A connected TCP socket. Half-closes and resets pass both ways. */
void tw_relay_stream(struct tw_host *host, struct tw_channel *channel, int fd);

/* A connected UDP socket. It first sends any datagrams that are queued in `from_line`. */
void tw_relay_datagrams(struct tw_host *host, struct tw_channel *channel, int fd);

/* Makes a TCP socket hold a quarter second of the line's data, so that its peer sees how fast the
 * line really is. Call it before connecting to the address, or on a listener there. */
void tw_fit_socket(const struct tw_host *host, int fd, const struct address *address);

/* Closes a TCP socket with a reset, so that its peer cannot take the end for a clean one. */
void tw_abort_socket(int fd);

#endif
