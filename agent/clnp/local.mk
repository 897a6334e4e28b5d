noinst_LIBRARIES += agent/libclnpjobs.a
agent_libclnpjobs_a_SOURCES = \
	agent/clnp/carrier.c agent/clnp/carrier.h
CLNP_JOBS_LIBS = agent/libclnpjobs.a
