/* SNMP for the whole tree, through net-snmp: as an AgentX subagent or embedded, and over OSI. */
#ifndef AGENT_SNMP_MODULE_H
#define AGENT_SNMP_MODULE_H

#include "tree/module.h"

extern const struct module snmp_module;

/* The scalars that every notification begins with, ended by NULL. */
extern const struct tree_node *const snmp_event_leaves[];

#endif
