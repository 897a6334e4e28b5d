/* sysORTable of RFC 3418, in which a management station finds the MIB modules that an agent serves.
 * It has one row for each module of the catalog. */
#ifndef AGENT_SNMP_CAPABILITIES_H
#define AGENT_SNMP_CAPABILITIES_H

#include "agent/snmp/catalog.h"

/* Registers the embedded agent's own table, and sysORLastChange. The catalog may still grow. */
void capabilities_serve(const struct catalog *catalog);

/* Adds the rows to the table of an AgentX master, which drops them when the session ends. */
void capabilities_announce(const struct catalog *catalog);

#endif
