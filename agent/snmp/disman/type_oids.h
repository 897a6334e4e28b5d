/* The OIDs that pingCtlType and traceRouteCtlType take. RFC 4560 names four, and HEMPD-MIB has one
 * for each other protocol of the probe registry. */
#ifndef AGENT_SNMP_DISMAN_TYPE_OIDS_H
#define AGENT_SNMP_DISMAN_TYPE_OIDS_H

#include "agent/snmp/catalog.h"

#define PROBE_TYPES_ARC 200 /* under catalog_hempd, and far above the numbers of the tree */
#define PROTOCOL_ICMP 6
#define PROTOCOL_DNS 8

extern const struct catalog_oid ping_root, trace_route_root;

/* Whether the RFC has a name for a protocol. */
bool ping_type_is_standard(uint32_t protocol);

void ping_type_to_oid(uint8_t protocol, struct tree_value *oid);
bool ping_type_from_oid(const struct tree_value *oid, uint8_t *protocol);

/* traceRouteUsingUdpProbes, or the method's number under the OID of the protocol trace. */
void trace_type_to_oid(uint8_t method, struct tree_value *oid);
bool trace_type_from_oid(const struct tree_value *oid, uint8_t *method);

/* The labels of the job column `method`. */
const struct tree_label *trace_methods(void);

#endif
