/* The way to one agent: a socket that is opened when it is needed, and waits that time out. */
#ifndef HEMP_CLIENT_LINK_H
#define HEMP_CLIENT_LINK_H

#include <netdb.h>
#include <sys/types.h>

#include "base/address.h"
#include "hemp/client/hemp.h"
#include "hemp/client/retry.h"

struct link {
    enum hemp_transport transport;
    char host[HOST_TEXT_SIZE]; /* or the path of the control socket */
    uint16_t port;
    char name[HOST_TEXT_SIZE + sizeof "[]:65535"]; /* for messages */
    int64_t timeout;
    struct retry retry;

    int fd; /* -1 while it is closed */
    struct addrinfo *addresses;
    const struct addrinfo *address; /* the one in use */
};

/* Checks the address, and opens nothing. */
bool link_init(struct link *link, enum hemp_transport transport, const char *address,
               struct hemp_error *error);

/* A second, closed link to the same agent. */
struct link link_twin(const struct link *link);

/* Connects, unless the link is open and the agent has not closed it. */
bool link_open(struct link *link, struct hemp_error *error);

/* After a datagram was refused: turns to the host's next address. Fails if there is none. */
bool link_open_next(struct link *link, struct hemp_error *error);

/* These fail with errno set, to ETIMEDOUT where the agent stayed silent. Receiving returns as recv
 * does, and waits until an instant of clock_now(). */
bool link_send(struct link *link, const uint8_t *data, size_t length);
ssize_t link_receive(struct link *link, uint8_t *data, size_t size, int64_t deadline);

void link_close(struct link *link);

#endif
