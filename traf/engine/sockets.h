/* Sockets that send as a job's settings ask. */
#ifndef TRAF_ENGINE_SOCKETS_H
#define TRAF_ENGINE_SOCKETS_H

#include "traf/engine/fault.h"
#include "traf/engine/run_settings.h"

struct socket_options {
    sa_family_t family;
    struct address source; /* all zero for any */
    unsigned interface;    /* an index; 0 for any */
    uint8_t dscp, ttl;
    bool dont_fragment;
};

/* Fills in the options, and the zone of `peer`, with the indexes that the settings' interfaces have
 * now. `fd` is any socket. It fails where an interface is missing. */
bool socket_options_find(int fd, const struct run_settings *settings, struct address *peer,
                         struct socket_options *options, struct error *error);

/* Whether the settings name an interface, which gets another index if it is made anew. */
bool socket_options_may_change(const struct run_settings *settings);

bool socket_options_equal(const struct socket_options *a, const struct socket_options *b);

/* Makes a non-blocking SOCK_DGRAM or SOCK_STREAM socket. On failure `fd` is -1, and the error has
 * the particulars of the fault. */
enum run_fault socket_open(const struct socket_options *options, int type, int *fd,
                           struct error *error);

/* The same for TCP, and begins to connect. */
enum run_fault socket_connect(const struct socket_options *options, const struct address *peer,
                              int *fd, struct error *error);

/* As strerror, in plainer words where a send or a connect gives a misleading errno. */
const char *socket_cause_text(int cause);

/* Takes the error that a socket holds, or 0. */
int socket_error(int fd);

/* Closes a connection with a reset, so that what is still queued is not sent. */
void socket_reset(int fd);

#endif
