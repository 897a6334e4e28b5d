noinst_LIBRARIES += traf/ien172/libien172.a
traf_ien172_libien172_a_SOURCES = \
	traf/ien172/dialog.c traf/ien172/dialog.h \
	traf/ien172/keepalive.c traf/ien172/keepalive.h \
	traf/ien172/module.c traf/ien172/module.h \
	traf/ien172/server.c traf/ien172/server.h \
	traf/ien172/user.c traf/ien172/user.h \
	traf/ien172/wire.c traf/ien172/wire.h
IEN172_LIBS = traf/ien172/libien172.a

# fake_traf.c comes first, so that of TRAF_LIBS only the transition tables are linked.
unit_tests += tests/unit/test_ien172
tests_unit_test_ien172_SOURCES = tests/unit/test_ien172.c tests/unit/fake_traf.c
tests_unit_test_ien172_LDADD = $(IEN172_LIBS) $(TRAF_LIBS) $(UNIT_LIBS)

fuzzers += tests/fuzz/fuzz_ien172_server tests/fuzz/fuzz_ien172_user
tests_fuzz_fuzz_ien172_server_SOURCES = tests/fuzz/fuzz_ien172_server.c tests/unit/fake_traf.c
tests_fuzz_fuzz_ien172_server_LDADD = $(IEN172_LIBS) $(TRAF_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_ien172_server_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_fuzz_ien172_user_LDADD = $(IEN172_LIBS) $(TRAF_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_ien172_user_LDFLAGS = $(FUZZ_LINK_FLAGS)
