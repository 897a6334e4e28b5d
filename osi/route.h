/* A route, as its source gives it. */
#ifndef OSI_ROUTE_H
#define OSI_ROUTE_H

#include <net/if.h>

#include "base/nsap.h"
#include "osi/frame.h"

#define OSI_METRIC_UNUSED (-1)

/* The prefix of the default route: the single octet 00. */
#define OSI_DEFAULT_PREFIX ((struct nsap){.length = 1})

/* Among routes to one prefix, the first of these wins, and then the lowest metric. */
enum osi_source {
    OSI_SOURCE_MANAGER,
    OSI_SOURCE_FILE,
    OSI_SOURCE_ESIS,
    OSI_SOURCE_ISIS,
    OSI_SOURCE_COUNT,
};

struct osi_route {
    /* Whole octets. One that ends in selector 0 also reaches the other selectors of that system. */
    struct nsap prefix;
    /* Give either or both. With no MAC address, the neighbour cache supplies it. */
    struct nsap next_hop;
    struct mac mac;
    char interface[IF_NAMESIZE];
    int32_t metric;
};

#endif
