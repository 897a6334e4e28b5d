/* DISMAN-PING-MIB and DISMAN-TRACEROUTE-MIB (RFC 4560), as views of the job table. */
#ifndef AGENT_SNMP_DISMAN_MODULE_H
#define AGENT_SNMP_DISMAN_MODULE_H

#include "tree/module.h"

extern const struct module disman_module;

#endif
