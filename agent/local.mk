include agent/archive/local.mk
include agent/events/local.mk
include agent/http/local.mk
include agent/store/local.mk

noinst_LIBRARIES += agent/libagent.a
agent_libagent_a_SOURCES = \
	agent/agent.c agent/agent.h \
	agent/config.c agent/config.h \
	agent/listeners.c agent/listeners.h \
	agent/modules.c agent/modules.h \
	agent/privileges.c agent/privileges.h \
	agent/reload.c agent/reload.h \
	agent/system.c agent/system.h

# The whole agent but its main function. A library comes before those that it calls.
AGENT_LIBS = agent/libagent.a $(SNMP_AGENT_LIBS) $(CLNP_JOBS_LIBS) \
	$(WEB_LIBS) $(ARCHIVE_LIBS) $(EVENT_LOG_LIBS) $(STORE_LIBS) $(HEMP_SERVER_LIBS) \
	$(THINWIRE_LIBS) $(IEN172_LIBS) $(TRAF_LIBS) $(REFLECT_LIBS) $(OSI_PROBE_LIBS) \
	$(OSI_FRR_LIBS) $(OSI_LIBS) $(CORE_LIBS) $(CAP_LIBS) $(SYSTEMD_LIBS)

sbin_PROGRAMS += bin/hempd
bin_hempd_SOURCES = agent/main.c
bin_hempd_LDADD = $(AGENT_LIBS)

man_MANS += man/hempd.8 man/hempd.conf.5
dist_completion_DATA += agent/completion/hempd

fuzzers += tests/fuzz/fuzz_config
tests_fuzz_fuzz_config_LDADD = $(AGENT_LIBS)
tests_fuzz_fuzz_config_LDFLAGS = $(FUZZ_LINK_FLAGS)

fuzzers += tests/fuzz/fuzz_list
tests_fuzz_fuzz_list_LDADD = $(AGENT_LIBS)
tests_fuzz_fuzz_list_LDFLAGS = $(FUZZ_LINK_FLAGS)
