# The codec of agent and manager alike. Link it before tree/libtree.la and base/libbase.la.
noinst_LTLIBRARIES += hemp/libwire.la
hemp_libwire_la_SOURCES = \
	hemp/attributes.c hemp/attributes.h \
	hemp/ber.c hemp/ber.h \
	hemp/message.c hemp/message.h \
	hemp/schema.c hemp/schema.h \
	hemp/seal.c hemp/seal.h \
	hemp/wire.c hemp/wire.h
nodist_hemp_libwire_la_SOURCES = hemp/asn1_table.c
hemp_libwire_la_LIBADD = $(TASN1_LIBS) $(CRYPTO_LIBS)

hemp/asn1_table.c: hemp/HEMP.asn
	$(AM_V_GEN)$(MKDIR_P) hemp && $(ASN1PARSER) -o $@ -n hemp_asn1_table $< 2>$@.log || \
		{ cat $@.log; exit 1; }
CLEANFILES += hemp/asn1_table.c hemp/asn1_table.c.log

protocoldir = $(pkgdatadir)
dist_protocol_DATA = hemp/HEMP.asn
dissectordir = $(pkgdatadir)/wireshark
dist_dissector_DATA = hemp/hemp.lua

noinst_LIBRARIES += hemp/libserver.a
hemp_libserver_a_SOURCES = \
	hemp/cache.c hemp/cache.h \
	hemp/change.c hemp/change.h \
	hemp/connection.c hemp/connection.h \
	hemp/control.c hemp/control.h \
	hemp/credentials.c hemp/credentials.h \
	hemp/directives.c hemp/directives.h \
	hemp/forecast.c hemp/forecast.h \
	hemp/gate.c hemp/gate.h \
	hemp/limits.h \
	hemp/match.c hemp/match.h \
	hemp/module.c hemp/module.h \
	hemp/monitors.c hemp/monitors.h \
	hemp/objects.c hemp/objects.h \
	hemp/pool.c hemp/pool.h \
	hemp/program.c hemp/program.h \
	hemp/query.c hemp/query.h \
	hemp/replay.c hemp/replay.h \
	hemp/reply.c hemp/reply.h \
	hemp/spool.c hemp/spool.h \
	hemp/udp.c hemp/udp.h \
	hemp/walk.c hemp/walk.h
HEMP_SERVER_LIBS = hemp/libserver.a hemp/libwire.la

unit_tests += tests/unit/test_wire
tests_unit_test_wire_LDADD = hemp/libwire.la $(UNIT_LIBS)

unit_tests += tests/unit/test_connection
tests_unit_test_connection_LDADD = $(HEMP_SERVER_LIBS) $(UNIT_LIBS)
tests_unit_test_connection_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=clock_now

unit_tests += tests/unit/test_replay
tests_unit_test_replay_LDADD = $(HEMP_SERVER_LIBS) $(UNIT_LIBS)

fuzzers += tests/fuzz/fuzz_message tests/fuzz/fuzz_query
tests_fuzz_fuzz_message_LDADD = $(HEMP_SERVER_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_message_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_fuzz_query_LDADD = $(HEMP_SERVER_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_query_LDFLAGS = $(FUZZ_LINK_FLAGS)

test_programs += bench/request_driver
bench_request_driver_LDADD = hemp/libwire.la $(CORE_LIBS)
