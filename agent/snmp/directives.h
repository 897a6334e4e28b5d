/* The `snmp` directives. */
#ifndef AGENT_SNMP_DIRECTIVES_H
#define AGENT_SNMP_DIRECTIVES_H

#include <sys/un.h>

#include "agent/snmp/lines.h"
#include "agent/snmp/osi_relay.h"

/* The ways to show the jobs that are off unless `snmp view` asks for them. */
enum snmp_view {
    SNMP_VIEW_DISMAN = 1 << 0,
    SNMP_VIEW_RTTMON = 1 << 1,
};

struct snmp_config {
    char agentx[sizeof((struct sockaddr_un *)0)->sun_path];
    struct address_list listen;
    struct lines lines;
    struct address osi_master;
    char *osi_master_origin; /* its file and line; NULL where it is not given */
    struct osi_relay_config *relays;
    size_t relay_count;
    unsigned views;    /* enum snmp_view */
    char *view_origin; /* the file and line of the first; NULL where none is given */
};

extern const struct directive snmp_directives[];

bool snmp_config_check(void *config, struct error *error);
void snmp_config_release(void *config);

/* Lines with no listener are for a host that is managed over OSI alone, or only sends traps. */
static inline bool snmp_config_is_embedded(const struct snmp_config *config)
{
    return config->listen.count || config->lines.count;
}

#endif
