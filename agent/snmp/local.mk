noinst_LIBRARIES += agent/snmp/libsnmp.a
agent_snmp_libsnmp_a_SOURCES = \
	agent/snmp/module.c agent/snmp/module.h
SNMP_AGENT_LIBS = agent/snmp/libsnmp.a
