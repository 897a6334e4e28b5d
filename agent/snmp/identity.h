/* The standard objects by which a management station recognizes an agent: the system group of
 * RFC 3418 and the engine group of RFC 3411. A subagent leaves them to its master. */
#ifndef AGENT_SNMP_IDENTITY_H
#define AGENT_SNMP_IDENTITY_H

#include <stdbool.h>

/* Registers them with net-snmp. */
void identity_register(void);

/* Takes sysContact, sysName or sysLocation. False for any other keyword. */
bool identity_configure(const char *keyword, const char *text);
void identity_forget(void);

#endif
