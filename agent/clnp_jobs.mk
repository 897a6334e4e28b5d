noinst_LIBRARIES += agent/libclnpjobs.a
agent_libclnpjobs_a_SOURCES = \
	agent/clnp_jobs.c agent/clnp_jobs.h
CLNP_JOBS_LIBS = agent/libclnpjobs.a
