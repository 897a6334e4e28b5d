#include "base/own_host.h"

#include <ifaddrs.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

void own_host_read(struct own_host *own)
{
    struct address_list *list = &own->addresses;
    struct ifaddrs *interfaces = NULL;
    *own = (struct own_host){0};
    uname(&own->names);
    hosts_read(&own->hosts, "/etc/hosts");
    if (getifaddrs(&interfaces) != 0)
        return;
    for (const struct ifaddrs *each = interfaces; each; each = each->ifa_next) {
        struct address address;
        if (!each->ifa_addr || !address_from_sockaddr(each->ifa_addr, &address))
            continue;
        list->items = alloc_append(list->items, list->count, sizeof address);
        list->items[list->count++] = address;
    }
    freeifaddrs(interfaces);
}

void own_host_release(struct own_host *own)
{
    free(own->addresses.items);
    hosts_release(&own->hosts);
    *own = (struct own_host){0};
}

bool own_host_has(const struct own_host *own, const char *host)
{
    struct lookup_result found = {0};
    if (address_from_host(host, 0, found.addresses))
        found.address_count = 1;
    else
        hosts_find(&own->hosts, host, AF_UNSPEC, &found);
    for (size_t i = 0; i < found.address_count; i++)
        for (size_t j = 0; j < own->addresses.count; j++)
            if (address_same_host(&found.addresses[i], &own->addresses.items[j]))
                return true;
    return strcasecmp(host, own->names.nodename) == 0;
}

bool own_host_is_called(const struct own_host *own, const char *name)
{
    const char *own_name = own->names.nodename;
    size_t length = strcspn(name, ".");
    if (name[length] && strchr(own_name, '.'))
        return strcasecmp(name, own_name) == 0;
    return length == strcspn(own_name, ".") && strncasecmp(name, own_name, length) == 0;
}
