/* DISMAN-TRACEROUTE-MIB. A test is one run of a trace job, with one sweep for each probe of a hop.
 */
#ifndef AGENT_SNMP_DISMAN_TRACE_ROUTE_H
#define AGENT_SNMP_DISMAN_TRACE_ROUTE_H

#include "agent/snmp/disman/model.h"

extern const struct mib_kind trace_route_kind;

#endif
