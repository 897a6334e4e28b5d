noinst_LIBRARIES += traf/libtraf.a
traf_libtraf_a_SOURCES = \
	traf/cap.c traf/cap.h \
	traf/channel.c traf/channel.h \
	traf/columns.h \
	traf/declared.c traf/declared.h \
	traf/directions.c traf/directions.h \
	traf/edits.c \
	traf/fields.c traf/fields.h \
	traf/figures.h \
	traf/generator.c traf/generator.h \
	traf/histogram.c traf/histogram.h \
	traf/history.c traf/history.h \
	traf/job.c traf/job.h \
	traf/ledger.c traf/ledger.h \
	traf/module.c traf/module.h \
	traf/objects.c traf/objects.h \
	traf/pacer.c traf/pacer.h \
	traf/payload.c traf/payload.h \
	traf/probe.h \
	traf/results.h \
	traf/rules.c traf/rules.h \
	traf/run.c traf/run.h \
	traf/run_connect.c \
	traf/run_datagram.c \
	traf/run_stream.c \
	traf/runner.c traf/runner.h \
	traf/saved.c traf/saved.h \
	traf/session.c traf/session.h \
	traf/settings.c traf/settings.h \
	traf/sockets.c traf/sockets.h \
	traf/tally.c traf/tally.h \
	traf/threshold.c traf/threshold.h \
	traf/traf.h
TRAF_LIBS = traf/libtraf.a

unit_tests += tests/unit/test_counting tests/unit/test_pacing
tests_unit_test_counting_LDADD = $(TRAF_LIBS) $(REFLECT_LIBS) $(UNIT_LIBS)
tests_unit_test_pacing_LDADD = $(TRAF_LIBS) $(UNIT_LIBS)

fuzzers += tests/fuzz/fuzz_replies
tests_fuzz_fuzz_replies_LDADD = $(TRAF_LIBS) $(REFLECT_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_replies_LDFLAGS = $(FUZZ_LINK_FLAGS)

test_programs += tests/bare
tests_bare_SOURCES = bench/bare.c
tests_bare_LDADD = $(CORE_LIBS)
