/* Raw ICMP sockets, for a host whose ping_group_range denies the agent ICMP datagram sockets. They
 * are opened before root is dropped, so that no capability need be kept. Each worker has one for
 * each family, which all its runs share; so a packet carries its run's options as control data. */
#ifndef TRAF_ENGINE_RAW_ICMP_H
#define TRAF_ENGINE_RAW_ICMP_H

#include "traf/engine/ip_routes.h"
#include "traf/engine/sockets.h"

struct raw_icmp {
    int fd; /* or -1 */
    sa_family_t family;
    uint16_t identifier;      /* it receives only the echo replies that have this */
    bool dont_fragment;       /* how it is set now */
    struct ip_routes *routes; /* NULL until a run needs it */
};

/* Leaves `fd` at -1 where the agent may not. The socket is deaf until raw_icmp_listen. */
void raw_icmp_open(struct raw_icmp *raw, sa_family_t family, uint16_t identifier);
void raw_icmp_close(struct raw_icmp *raw);

/* The part of opening that any raw socket needs: buffers for all of a worker's runs. */
void raw_icmp_set_up(const struct raw_icmp *raw);

/* The kernel copies each reply for each raw socket that listens. */
void raw_icmp_listen(struct raw_icmp *raw, bool listens);

/* Makes the socket ready for a run's packets, and adds to their control data. Returns 0, or the
 * errno for which they cannot go. */
int raw_icmp_prepare(struct raw_icmp *raw, const struct address *peer,
                     const struct socket_options *options, struct control_data *control);

/* Whether this process may open ICMP datagram sockets. */
bool raw_icmp_is_needless(void);

#endif
