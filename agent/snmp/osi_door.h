/* Takes SNMP requests on the CLTP selector snmp-l (RFC 1418) and sends the responses back. It only
 * carries messages: the agent behind it judges and answers them, as it does over UDP. */
#ifndef AGENT_SNMP_OSI_DOOR_H
#define AGENT_SNMP_OSI_DOOR_H

#include "base/address.h"
#include "osi/cltp.h"

#define OSI_DOOR_SELECTOR CLTP_SELECTOR("snmp-l")

/* What snmpd sees as the source. It is not 127.0.0.1, so that a community meant for this host alone
 * is not opened to the OSI network. */
#define OSI_DOOR_SOURCE "127.0.0.161"

struct osi_door;

/* To the embedded agent. It takes over `fd`, which is from transport_listen_osi. */
struct osi_door *osi_door_to_embedded(struct event_base *loop, struct osi_stack *stack, int fd);

/* To an snmpd at an IPv4 loopback address. */
struct osi_door *osi_door_to_master(struct event_base *loop, struct osi_stack *stack,
                                    const struct address *master);

/* Takes NULL. */
void osi_door_close(struct osi_door *door);

#endif
