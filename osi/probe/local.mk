noinst_LIBRARIES += osi/probe/libhosts.a osi/probe/libprobe.a

# The hosts file alone, which needs no CLNP stack.
osi_probe_libhosts_a_SOURCES = osi/probe/hosts.c osi/probe/hosts.h
OSI_HOSTS_LIBS = osi/probe/libhosts.a

osi_probe_libprobe_a_SOURCES = \
	osi/probe/dns.c osi/probe/dns.h \
	osi/probe/echo.c osi/probe/echo.h \
	osi/probe/extra_table.c \
	osi/probe/module.c osi/probe/module.h \
	osi/probe/name_tables.c \
	osi/probe/names.c osi/probe/names.h \
	osi/probe/probe_table.c \
	osi/probe/service.c osi/probe/service.h
OSI_PROBE_LIBS = osi/probe/libprobe.a $(OSI_HOSTS_LIBS) $(CARES_LIBS)

unit_tests += tests/unit/test_osi_probe
tests_unit_test_osi_probe_LDADD = $(OSI_PROBE_LIBS) $(UNIT_LIBS)
