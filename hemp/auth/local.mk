noinst_LIBRARIES += hemp/auth/libauth.a
hemp_auth_libauth_a_SOURCES = \
	hemp/auth/counters.c hemp/auth/counters.h \
	hemp/auth/credentials.c hemp/auth/credentials.h \
	hemp/auth/replay.c hemp/auth/replay.h \
	hemp/auth/request_auth.c hemp/auth/request_auth.h
HEMP_AUTH_LIBS = hemp/auth/libauth.a hemp/codec/libcodec.la

fuzzers += tests/fuzz/fuzz_message
tests_fuzz_fuzz_message_LDADD = $(HEMP_AUTH_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_message_LDFLAGS = $(FUZZ_LINK_FLAGS)
