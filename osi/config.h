/* The directives of the network layer: addresses, routes, forwarding and the timers of ES-IS. */
#ifndef OSI_CONFIG_H
#define OSI_CONFIG_H

#include <jansson.h>

#include "osi/esis.h"
#include "osi/route.h"
#include "tree/module.h"

#define OSI_ADDRESSES_MAX 256
#define OSI_INTERFACES_MAX 64

struct osi_config {
    bool forwarding;
    struct esis_timers timers; /* 0 where no line gives one, until checked */
    unsigned holding_time_line;

    size_t interface_count; /* all that a line names, but loopback */
    char interfaces[OSI_INTERFACES_MAX][IF_NAMESIZE];

    size_t address_count;
    struct {
        struct nsap address;
        char interface[IF_NAMESIZE];
    } addresses[OSI_ADDRESSES_MAX];

    size_t route_count;
    struct osi_route *routes; /* in the order of clnpRoutingTable, once checked */

    json_t *macs; /* the line that gave each neighbour's MAC address */
    char *path;
};

extern const struct directive osi_directives[];

bool osi_config_check(void *config, struct error *error);
bool osi_config_names(const struct osi_config *config, const char *interface);

/* Frees the routes, and may be called again. */
void osi_config_release(void *config);

#endif
