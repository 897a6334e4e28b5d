/* net-snmp's headers. It has a struct tree and a struct module too, which are renamed here. */
#ifndef AGENT_SNMP_NETSNMP_H
#define AGENT_SNMP_NETSNMP_H

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define tree netsnmp_mib_tree
#define module netsnmp_mib_module
#include <net-snmp/net-snmp-config.h>

#include <net-snmp/net-snmp-includes.h>

#include <net-snmp/agent/agent_callbacks.h>
#include <net-snmp/agent/net-snmp-agent-includes.h>
#include <net-snmp/agent/sysORTable.h>
#include <net-snmp/library/large_fd_set.h>
#include <net-snmp/library/snmpUDPDomain.h>
#include <net-snmp/library/snmpUDPIPv6Domain.h>
#undef tree
#undef module

#endif
