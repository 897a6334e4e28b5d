/* Whether a name or an address stands for this host. It never asks DNS, so it does not block. */
#ifndef BASE_OWN_HOST_H
#define BASE_OWN_HOST_H

#include <sys/utsname.h>

#include "base/resolver_hosts.h"

struct own_host {
    struct utsname names;
    struct address_list addresses; /* of its interfaces */
    struct hosts hosts;
};

/* Learns the host as it is now. */
void own_host_read(struct own_host *own);
void own_host_release(struct own_host *own);

/* True for an address of one of its interfaces, a name that /etc/hosts gives such an address, and
 * its host name in any letter case. */
bool own_host_has(const struct own_host *own, const char *host);

/* Whether it is the host name, where one of the two may lack the domain. */
bool own_host_is_called(const struct own_host *own, const char *name);

#endif
