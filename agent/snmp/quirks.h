/* All that hempd needs of net-snmp beyond its public interface, and all that differs between its
 * releases. Each difference is found by a test of the library, never by its version. */
#ifndef AGENT_SNMP_QUIRKS_H
#define AGENT_SNMP_QUIRKS_H

#include "agent/snmp/netsnmp.h"
#include "base/address.h"

/* Has warnings and all that is worse reach the logging callbacks. It may log a line to find how. */
void quirks_route_log(void);

/* Learns how IPv6 sources are described. It leaves a community behind, for free_config(). */
void quirks_probe_sources(void);

/* Describes a source in the form that communities are matched against. The caller frees it. */
void *quirks_describe_source(const struct address *source, int *length);

/* Before init_snmp(). A subagent would otherwise connect during its set-up, and tie the time
 * between tries to that between pings. */
void quirks_postpone_master(void);

/* Opens the AgentX session and registers nothing. NULL on failure. */
netsnmp_session *quirks_open_master(void);

#endif
