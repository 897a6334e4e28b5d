noinst_LIBRARIES += tools/common/libcommon.a
tools_common_libcommon_a_SOURCES = \
	tools/common/agent_options.c tools/common/agent_options.h \
	tools/common/emit.c tools/common/emit.h \
	tools/common/table.c tools/common/table.h \
	tools/common/wrap.c tools/common/wrap.h

# For a tool that talks to an agent.
TOOL_LIBS = tools/common/libcommon.a hemp/client/libhemp.la
