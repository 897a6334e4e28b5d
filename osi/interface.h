/* An interface that an address or a route names. It is known by its name, and so lasts while the
 * kernel's comes and goes. */
#ifndef OSI_INTERFACE_H
#define OSI_INTERFACE_H

#include <net/if.h>

#include "osi/frame.h"
#include "tree/rows.h"

#define LOOPBACK_NAME "lo"
#define LOOPBACK_INDEX 1 /* in every network namespace */

/* What the kernel says of it. All zero where it does not exist. */
struct link_state {
    unsigned index;
    bool ethernet;
    bool up; /* with a carrier */
    struct mac mac;
    size_t pdu_max;
    /* The bridge, bond or the like that takes all its incoming frames. Both are empty for none. */
    char master[IF_NAMESIZE], master_kind[IF_NAMESIZE];
};

struct interface {
    struct interface *next;
    struct tree_link row; /* of osi.interfaces */
    char name[IF_NAMESIZE];
    struct link_state link;
    bool loopback;
    bool enabled; /* CLNP runs on it */
    bool adopted; /* a route from IS-IS names it, and so it stays enabled through a reload */
    size_t route_count;

    int64_t started_at; /* when its hellos last began afresh */
    int64_t hello_at;
    size_t hello_stage; /* counts the first few */
    bool new_mac;       /* they tell the end systems too */

    struct port *port; /* the stack's */
};

static inline bool interface_is_usable(const struct interface *interface)
{
    return interface->enabled && interface->link.up;
}

/* Whether frames can leave by it. */
static inline bool interface_is_on_wire(const struct interface *interface)
{
    return interface_is_usable(interface) && !interface->loopback;
}

/* What follows its name in a message, such as "is down". */
static inline const char *interface_condition(const struct interface *interface)
{
    if (interface->link.up)
        return "is up";
    if (!interface->link.index)
        return "does not exist";
    return interface->link.ethernet ? "is down" : "is not Ethernet, and cannot carry CLNP";
}

/* False, with the way out, for the port of a bridge or the like. */
static inline bool interface_can_hear(const struct interface *interface, struct error *error)
{
    const struct link_state *link = &interface->link;
    return !link->master[0] ||
           error_set(error,
                     "interface %s is a port of %s %s, and so hears nothing; name %s in its place",
                     interface->name, link->master_kind, link->master, link->master);
}

#endif
