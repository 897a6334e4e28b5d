/* SNMP for the whole tree, through net-snmp: as an AgentX subagent or embedded, and over OSI. */
#ifndef AGENT_SNMP_MODULE_H
#define AGENT_SNMP_MODULE_H

#include "agent/snmp/directives.h"
#include "agent/snmp/service.h"
#include "tree/module.h"

extern const struct module snmp_module;

/* Its instance, which a module that is listed after it gets from module_instance. */
struct snmp;

/* Whether `snmp view` named this one when the agent started. */
bool snmp_has_view(const struct snmp *snmp, enum snmp_view view);

/* Serves a further MIB module, and lists it in sysORTable, unless SNMP is off. Its nodes are linked
 * and bound to `context` here. Call it from a module's `open`, with a `mib` that lasts. */
void snmp_serve(struct snmp *snmp, const struct catalog_mib *mib, void *context);

/* Sends the notification that `add` queues at once, or counts it as dropped. `add` is not called
 * where SNMP is off. */
void snmp_notify(struct snmp *snmp, service_notice_fn *add, const void *subject);

/* Frees octets that tree_value_long may have lent to net-snmp's thread, once that is done with
 * them. */
void snmp_free_later(struct snmp *snmp, void *memory);

/* Only once the tree has been put together. */
struct notice_leaves snmp_common_leaves(void);

#endif
