/* Sends informs to one receiver, and never waits for it. net-snmp would block while it asks an
 * SNMPv3 receiver for its engine id, and would never ask again. */
#ifndef AGENT_SNMP_INFORMS_H
#define AGENT_SNMP_INFORMS_H

#include <stdatomic.h>

#include "agent/snmp/netsnmp.h"

#define INFORMS_MAX 2048 /* that one receiver has yet to acknowledge */

struct informs;

/* `name` and the counter must last until informs_free. */
struct informs *informs_create(netsnmp_session *session, const char *name, atomic_uint *failed);

/* Takes over the PDU. */
void informs_send(struct informs *informs, netsnmp_pdu *pdu);

/* Does what the receiver's answers call for, which cannot be done inside net-snmp's callbacks. */
void informs_attend(struct informs *informs);

/* Once the session has been closed. Takes NULL. */
void informs_free(struct informs *informs);

#endif
