noinst_LIBRARIES += traf/libtraf.a
traf_libtraf_a_SOURCES =
include traf/stats/local.mk
include traf/keys/local.mk
include traf/engine/local.mk
include traf/twamp/local.mk
include traf/probes/local.mk
include traf/job/local.mk
TRAF_LIBS = traf/libtraf.a $(MNL_LIBS) $(CRYPTO_LIBS) $(CARES_LIBS) $(CURL_LIBS) $(CSV_LIBS)

unit_tests += tests/unit/test_counting tests/unit/test_pacing tests/unit/test_paths
tests_unit_test_paths_LDADD = $(TRAF_LIBS) $(UNIT_LIBS)
tests_unit_test_counting_LDADD = $(TRAF_LIBS) $(UNIT_LIBS)
tests_unit_test_pacing_LDADD = $(TRAF_LIBS) $(UNIT_LIBS)

fuzzers += tests/fuzz/fuzz_replies
tests_fuzz_fuzz_replies_LDADD = $(TRAF_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_replies_LDFLAGS = $(FUZZ_LINK_FLAGS)

test_programs += tests/bare
tests_bare_SOURCES = bench/bare.c
tests_bare_LDADD = $(CORE_LIBS)
