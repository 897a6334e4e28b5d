noinst_LIBRARIES += agent/clnp/libclnpprobe.a
agent_clnp_libclnpprobe_a_SOURCES = \
	agent/clnp/carrier.c agent/clnp/carrier.h \
	agent/clnp/note.h \
	agent/clnp/probe.c agent/clnp/probe.h
CLNP_JOBS_LIBS = agent/clnp/libclnpprobe.a
