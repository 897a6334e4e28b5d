/* The ways into the embedded agent. net-snmp's own listeners would consult hosts.allow for each
 * packet, and answer IPv6 from the wrong address. */
#ifndef AGENT_SNMP_TRANSPORT_H
#define AGENT_SNMP_TRANSPORT_H

#include "base/address.h"

#define TRANSPORT_OSI_MESSAGE_MAX 8192
#define TRANSPORT_DEFERRALS_MAX 64

bool transport_listen_udp(const struct address *address, struct error *error);

/* Returns one end of a datagram socket pair, or -1. A request written to it, and the response read
 * from it, each have a struct cltp_path in front. */
int transport_listen_osi(struct error *error);

struct deferral;

/* While a set is being handled: drops the response that net-snmp is about to make, and ignores
 * retries. NULL if too many are deferred. */
struct deferral *transport_defer(void);

/* Sends the real response, and frees the deferral. */
void transport_respond(struct deferral *deferral, int status, int index);

#endif
