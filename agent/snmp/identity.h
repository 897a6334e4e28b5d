/* The standard objects by which a management station recognizes an agent: the system group of
 * RFC 3418 and the engine group of RFC 3411. A subagent leaves them to its master. */
#ifndef AGENT_SNMP_IDENTITY_H
#define AGENT_SNMP_IDENTITY_H

/* Registers them with net-snmp, and the keywords sysContact, sysLocation and sysName. */
void identity_register(void);

#endif
