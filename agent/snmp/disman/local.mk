agent_snmp_libsnmp_a_SOURCES += \
	agent/snmp/disman/columns.c agent/snmp/disman/columns.h \
	agent/snmp/disman/control.c agent/snmp/disman/control.h \
	agent/snmp/disman/conventions.c agent/snmp/disman/conventions.h \
	agent/snmp/disman/edits.c agent/snmp/disman/edits.h \
	agent/snmp/disman/history.c agent/snmp/disman/history.h \
	agent/snmp/disman/index.c agent/snmp/disman/index.h \
	agent/snmp/disman/model.h \
	agent/snmp/disman/module.c agent/snmp/disman/module.h \
	agent/snmp/disman/named_jobs.c agent/snmp/disman/named_jobs.h \
	agent/snmp/disman/persist.c agent/snmp/disman/persist.h \
	agent/snmp/disman/ping.c agent/snmp/disman/ping.h \
	agent/snmp/disman/test.c agent/snmp/disman/test.h \
	agent/snmp/disman/trace_path.c agent/snmp/disman/trace_path.h \
	agent/snmp/disman/trace_route.c agent/snmp/disman/trace_route.h \
	agent/snmp/disman/type_oids.c agent/snmp/disman/type_oids.h
