/* The jobs as the operations of IP SLA, in the read-only part of CISCO-RTTMON-MIB that pollers use.
 * Each value is worked out from a job and its latest period. */
#ifndef AGENT_SNMP_RTTMON_MIB_H
#define AGENT_SNMP_RTTMON_MIB_H

#include "agent/snmp/bridge.h"

struct rttmon;
struct traf;

extern const struct catalog_mib rttmon_mib;

/* Call it before there is any job. Returns the context of the module's objects. */
struct rttmon *rttmon_open(struct traf *traf, const struct bridge *bridge);

/* Takes NULL. */
void rttmon_close(struct rttmon *rttmon);

#endif
