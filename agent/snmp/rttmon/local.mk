agent_snmp_libsnmp_a_SOURCES += \
	agent/snmp/rttmon/control_tables.c \
	agent/snmp/rttmon/jitter_table.c \
	agent/snmp/rttmon/mib.c agent/snmp/rttmon/mib.h \
	agent/snmp/rttmon/operation.c agent/snmp/rttmon/operation.h \
	agent/snmp/rttmon/sense.c agent/snmp/rttmon/sense.h \
	agent/snmp/rttmon/state_tables.c \
	agent/snmp/rttmon/tables.h
