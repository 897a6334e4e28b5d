noinst_LIBRARIES += traf/libtraf.a
traf_libtraf_a_SOURCES = \
	traf/engine/rate_limit.c traf/engine/rate_limit.h \
	traf/engine/channel.c traf/engine/channel.h \
	traf/probes/columns.h \
	traf/job/job_config.c traf/job/job_config.h \
	traf/probes/stamp/directions.c traf/probes/stamp/directions.h \
	traf/job/edits.c \
	traf/job/setting_columns.c traf/job/setting_columns.h \
	traf/stats/run_results.h \
	traf/engine/engine.c traf/engine/engine.h \
	traf/stats/histogram.c traf/stats/histogram.h \
	traf/job/history.c traf/job/history.h \
	traf/job/job.c traf/job/job.h \
	traf/stats/reply_tracker.c traf/stats/reply_tracker.h \
	traf/job/module.c traf/job/module.h \
	traf/job/objects.c traf/job/objects.h \
	traf/engine/pacer.c traf/engine/pacer.h \
	traf/engine/payload.c traf/engine/payload.h \
	traf/probes/carrier.h \
	traf/job/result_columns.h \
	traf/job/ien172_states.c traf/job/ien172_states.h \
	traf/engine/run.c traf/engine/run.h \
	traf/probes/connect/connect.c \
	traf/engine/datagram.c \
	traf/probes/tcp/tcp.c \
	traf/job/runner.c traf/job/runner.h \
	traf/job/job_persist.c traf/job/job_persist.h \
	traf/job/session.c traf/job/session.h \
	traf/job/settings.c traf/job/settings.h \
	traf/engine/sockets.c traf/engine/sockets.h \
	traf/stats/run_counters.c traf/stats/run_counters.h \
	traf/job/alarms.c traf/job/alarms.h \
	traf/job/model.h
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
