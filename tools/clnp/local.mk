noinst_LIBRARIES += tools/clnp/libclnptool.a
tools_clnp_libclnptool_a_SOURCES = \
	tools/clnp/agent.c \
	tools/clnp/naming.c tools/clnp/naming.h \
	tools/clnp/options.c tools/clnp/options.h \
	tools/clnp/outcome.c tools/clnp/outcome.h \
	tools/clnp/own.c \
	tools/clnp/tool.c tools/clnp/tool.h
CLNP_TOOL_LIBS = tools/clnp/libclnptool.a $(TOOL_LIBS) $(OSI_PROBE_LIBS) $(OSI_LIBS) $(CORE_LIBS)

bin_PROGRAMS += bin/clnping bin/clntrace
bin_clnping_SOURCES = tools/clnp/clnping.c
bin_clnping_LDADD = $(CLNP_TOOL_LIBS)
bin_clntrace_SOURCES = tools/clnp/clntrace.c
bin_clntrace_LDADD = $(CLNP_TOOL_LIBS)

man_MANS += man/clnping.1 man/clntrace.1
dist_completion_DATA += tools/clnp/completion/clnping tools/clnp/completion/clntrace
