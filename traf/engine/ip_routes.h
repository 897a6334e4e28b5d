/* Asks the kernel how it would route a packet. It needs no new descriptor, and never waits. */
#ifndef TRAF_ENGINE_IP_ROUTES_H
#define TRAF_ENGINE_IP_ROUTES_H

#include "base/address.h"

struct ip_routes;

enum route_kind {
    ROUTE_UNKNOWN, /* the kernel did not say */
    ROUTE_NONE,
    ROUTE_LOCAL, /* to this host itself */
    ROUTE_REMOTE,
};

/* NULL on failure. */
struct ip_routes *ip_routes_open(struct error *error);

/* Takes NULL. */
void ip_routes_close(struct ip_routes *routes);

/* A socket that any thread may use for interface ioctls. */
int ip_routes_fd(const struct ip_routes *routes);

/* `source` may be all zero, and `interface` 0, for any. */
enum route_kind ip_routes_find(struct ip_routes *routes, const struct address *peer,
                               const struct address *source, unsigned interface);

/* Whether a packet that names a source and an interface or VRF would leave by that one. For IPv6,
 * Linux takes the interface of such a packet only as a wish, unless its socket is bound to it. */
bool ip_routes_keep_to(struct ip_routes *routes, const struct address *peer,
                       const struct address *source, unsigned interface);

#endif
