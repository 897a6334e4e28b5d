/* The AgentX session with snmpd. There are no pings: a Unix socket tells when the master has gone,
 * and a master that was frozen goes on where it stopped. */
#ifndef AGENT_SNMP_SUBAGENT_H
#define AGENT_SNMP_SUBAGENT_H

#include <stdint.h>

#include "agent/snmp/handler.h"

/* Sets net-snmp up as a subagent, and connects to nothing yet. */
void subagent_open(struct bridge *bridge, const char *path);

/* Connects, if that is due; it blocks while a master accepts and does not answer. Returns when to
 * call again, or CLOCK_NEVER while connected. */
int64_t subagent_keep_connected(struct handler *handler);

/* The connection, or -1. */
int subagent_fd(void);

#endif
