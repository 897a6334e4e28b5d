/* net-snmp as an agent in its own right: its SNMPv3 engine, its users and communities, and where
 * it sends notifications. */
#ifndef AGENT_SNMP_EMBEDDED_H
#define AGENT_SNMP_EMBEDDED_H

#include "agent/snmp/bridge.h"
#include "agent/snmp/lines.h"

/* Sets net-snmp up, counts this boot of the engine in the store, and applies the lines. */
bool embedded_open(struct bridge *bridge, const struct lines *lines, struct error *error);

/* On net-snmp's thread: replaces all that the earlier lines said, but for the engine's id. A line
 * that net-snmp refuses is logged and left out. */
void embedded_reload(const struct lines *lines);

#endif
