/* The embedded agent's receivers of notifications. net-snmp opens a session for each line that
 * names one, and hands it over here. None of them can make its thread wait. */
#ifndef AGENT_SNMP_SINKS_H
#define AGENT_SNMP_SINKS_H

#include "agent/snmp/bridge.h"

/* Before the first line is applied. Failures are counted in the bridge. */
void sinks_take_over(struct bridge *bridge);

/* Call it in each turn of the thread's loop. */
void sinks_attend(void);

/* Closes all. Call it before net-snmp's users are removed. */
void sinks_close(void);

#endif
