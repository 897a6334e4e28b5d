/* The four AgentX requests of a set (RFC 2741, 7.2.4). net-snmp's own handling takes the master's
 * retries for errors, and follows a dangling pointer if the master leaves in the middle. */
#ifndef AGENT_SNMP_AGENTX_SETS_H
#define AGENT_SNMP_AGENTX_SETS_H

#include "agent/snmp/bridge.h"
#include "agent/snmp/netsnmp.h"

#define AGENTX_RESPONSE 18 /* the type of a PDU */

/* Handles a PDU, or returns false if it is no part of a set. */
bool agentx_sets_take(struct bridge *bridge, netsnmp_session *session, netsnmp_pdu *request);

/* The master has gone, and has told its manager that a set under way has failed. */
void agentx_sets_abandon(void);

#endif
