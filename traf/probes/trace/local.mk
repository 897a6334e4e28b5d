traf_libtraf_a_SOURCES += \
	traf/probes/trace/by_datagram.c \
	traf/probes/trace/by_tcp.c \
	traf/probes/trace/extensions.c traf/probes/trace/extensions.h \
	traf/probes/trace/sweep.c traf/probes/trace/sweep.h \
	traf/probes/trace/trace.c \
	traf/probes/trace/walk.c traf/probes/trace/walk.h

fuzzers += tests/fuzz/fuzz_trace
tests_fuzz_fuzz_trace_LDADD = $(TRAF_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_trace_LDFLAGS = $(FUZZ_LINK_FLAGS)
