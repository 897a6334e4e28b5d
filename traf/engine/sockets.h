/* Sockets that send as a job's settings ask. */
#ifndef TRAF_ENGINE_SOCKETS_H
#define TRAF_ENGINE_SOCKETS_H

#include <stdalign.h>

#include "traf/engine/fault.h"
#include "traf/engine/run_settings.h"

#define DSCP_SHIFT 2 /* past the two bits of ECN */

enum socket_kind {
    SOCKET_UDP,
    SOCKET_TCP,
    SOCKET_ICMP, /* a datagram socket for echo messages */
};

/* The control data of an outgoing message. Set `length` to 0 to begin. */
struct control_data {
    size_t length;
    alignas(struct cmsghdr) char items[4 * CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

void control_data_add(struct control_data *control, int level, int type, const void *data,
                      size_t length);

/* The data of a received message's control item with one of these types, or NULL. */
const void *control_data_find(struct msghdr *message, int v4_type, int v6_type);

struct socket_options {
    struct address source; /* all zero for any */
    unsigned interface;    /* an index; 0 for any */
    sa_family_t family;
    uint8_t dscp, ttl;
    bool dont_fragment : 1, dont_route : 1;
    bool shares_port : 1; /* with UDP sockets of ours that are connected to other peers */
    bool reports : 1;     /* of TCP: ICMP errors go to its error queue, with their times */
    uint16_t source_port; /* or the identifier of an ICMP socket; 0 for any */
};

/* Fills in the options, and the zone of `peer`, with the indexes that the settings' interfaces have
 * now. `fd` is any socket. It fails where an interface is missing. */
bool socket_options_find(int fd, const struct run_settings *settings, struct address *peer,
                         struct socket_options *options, struct error *error);

/* Whether the settings name an interface, which gets another index if it is made anew. */
bool socket_options_may_change(const struct run_settings *settings);

bool socket_options_equal(const struct socket_options *a, const struct socket_options *b);

/* Makes a non-blocking socket. On failure `fd` is -1, and the error has
 * the particulars of the fault. */
enum run_fault socket_open(const struct socket_options *options, enum socket_kind kind, int *fd,
                           struct error *error);

/* The same for TCP, and begins to connect. */
enum run_fault socket_connect(const struct socket_options *options, const struct address *peer,
                              int *fd, struct error *error);

/* The address that the routes would send from. Returns 0 or an errno. */
int socket_find_source(const struct socket_options *options, const struct address *peer,
                       struct address *source);

/* As connect, for a socket that has these options. Returns 0 or an errno. */
int socket_aim(int fd, const struct socket_options *options, const struct address *peer);

static inline int socket_icmp_protocol(sa_family_t family)
{
    return family == AF_INET6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP;
}

bool socket_set_dont_fragment(int fd, sa_family_t family, bool dont_fragment);

/* Whether ICMP errors go to the socket's error queue. */
void socket_set_reports(int fd, sa_family_t family, bool wanted);

/* Has the kernel give the time at which each message came. */
void socket_ask_for_times(int fd);

/* As strerror, in plainer words where a send or a connect gives a misleading errno. */
const char *socket_cause_text(int cause);

/* Takes the error that a socket holds, or 0. */
int socket_error(int fd);

/* Closes a connection with a reset, so that what is still queued is not sent. */
void socket_reset(int fd);

#endif
