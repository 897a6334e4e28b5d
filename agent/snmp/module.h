/* SNMP for the whole tree, through net-snmp: as an AgentX subagent or embedded, and over OSI. */
#ifndef AGENT_SNMP_MODULE_H
#define AGENT_SNMP_MODULE_H

#include "agent/snmp/notice.h"
#include "tree/module.h"

extern const struct module snmp_module;

/* Only once the tree has been put together. */
struct notice_leaves snmp_common_leaves(void);

#endif
