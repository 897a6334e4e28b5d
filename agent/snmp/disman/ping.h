/* DISMAN-PING-MIB. A test is one run of a job, and a probe is one of its packets. */
#ifndef AGENT_SNMP_DISMAN_PING_H
#define AGENT_SNMP_DISMAN_PING_H

#include "agent/snmp/disman/model.h"

extern const struct mib_kind ping_kind;

#endif
