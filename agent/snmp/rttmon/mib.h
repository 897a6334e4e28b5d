/* The jobs as the operations of IP SLA, in the read-only part of CISCO-RTTMON-MIB that pollers use.
 * The view has no rows of its own: each value is worked out from a job and its latest period. */
#ifndef AGENT_SNMP_RTTMON_MIB_H
#define AGENT_SNMP_RTTMON_MIB_H

#include "agent/snmp/bridge.h"

struct rttmon;
struct traf;

extern const struct catalog_mib rttmon_mib;

/* Call it before any job has run. Returns the context of the module's objects, for free(). */
struct rttmon *rttmon_open(struct traf *traf, const struct bridge *bridge);

#endif
