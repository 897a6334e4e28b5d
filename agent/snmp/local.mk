noinst_LIBRARIES += agent/snmp/libsnmp.a
agent_snmp_libsnmp_a_SOURCES = \
	agent/snmp/agentx_sets.c agent/snmp/agentx_sets.h \
	agent/snmp/assign.c agent/snmp/assign.h \
	agent/snmp/bridge.h \
	agent/snmp/capabilities.c agent/snmp/capabilities.h \
	agent/snmp/catalog.c agent/snmp/catalog.h \
	agent/snmp/directives.c agent/snmp/directives.h \
	agent/snmp/embedded.c agent/snmp/embedded.h \
	agent/snmp/handler.c agent/snmp/handler.h \
	agent/snmp/identity.c agent/snmp/identity.h \
	agent/snmp/informs.c agent/snmp/informs.h \
	agent/snmp/library.c agent/snmp/library.h \
	agent/snmp/lines.c agent/snmp/lines.h \
	agent/snmp/lookahead.c agent/snmp/lookahead.h \
	agent/snmp/module.c agent/snmp/module.h \
	agent/snmp/netsnmp.h \
	agent/snmp/notice.c agent/snmp/notice.h \
	agent/snmp/osi_door.c agent/snmp/osi_door.h \
	agent/snmp/osi_relay.c agent/snmp/osi_relay.h \
	agent/snmp/quirks.c agent/snmp/quirks.h \
	agent/snmp/scan.c agent/snmp/scan.h \
	agent/snmp/service.c agent/snmp/service.h \
	agent/snmp/set.c agent/snmp/set.h \
	agent/snmp/sinks.c agent/snmp/sinks.h \
	agent/snmp/subagent.c agent/snmp/subagent.h \
	agent/snmp/transport.c agent/snmp/transport.h \
	agent/snmp/varbind.c agent/snmp/varbind.h
include agent/snmp/rttmon/local.mk
# pkg-config also names net-snmp's library of MIB modules, which is large and of no use here.
SNMP_AGENT_LIBS = agent/snmp/libsnmp.a $(NETSNMP_LIBS:-lnetsnmpmibs=)

snmpdissectordir = $(pkgdatadir)/wireshark
dist_snmpdissector_DATA = agent/snmp/snmp-osi.lua

test_programs += agent/snmp/mibgen
agent_snmp_mibgen_LDADD = $(AGENT_LIBS)

unit_tests += tests/unit/test_snmp_walk
tests_unit_test_snmp_walk_LDADD = agent/snmp/libsnmp.a $(UNIT_LIBS)

include agent/snmp/disman/local.mk
include mibs/local.mk
include prometheus/local.mk
include zabbix/local.mk
