# The agent's declarations, as tables that a client can hold.
noinst_PROGRAMS += agent/schema_writer
agent_schema_writer_LDADD = $(AGENT_LIBS)

hemp/client/schema_tables.c: agent/schema_writer$(EXEEXT)
	$(AM_V_GEN)$(MKDIR_P) hemp/client && agent/schema_writer$(EXEEXT) >$@.tmp && mv $@.tmp $@
CLEANFILES += hemp/client/schema_tables.c

noinst_LTLIBRARIES += hemp/client/libschema.la hemp/client/libclient.la
hemp_client_libschema_la_SOURCES = hemp/client/schema.h
nodist_hemp_client_libschema_la_SOURCES = hemp/client/schema_tables.c

hemp_client_libclient_la_SOURCES = \
	hemp/client/catalog.c hemp/client/catalog.h \
	hemp/client/client.c hemp/client/client.h \
	hemp/client/cursor.c hemp/client/cursor.h \
	hemp/client/event_parts.c hemp/client/event_parts.h \
	hemp/client/exchange.c hemp/client/exchange.h \
	hemp/client/failure.c hemp/client/failure.h \
	hemp/client/inbox.c hemp/client/inbox.h \
	hemp/client/item.c hemp/client/item.h \
	hemp/client/link.c hemp/client/link.h \
	hemp/client/log.c \
	hemp/client/monitor.c \
	hemp/client/notation.c hemp/client/notation.h \
	hemp/client/objects.c hemp/client/objects.h \
	hemp/client/reply.c hemp/client/reply.h \
	hemp/client/retry.c hemp/client/retry.h \
	hemp/client/secret.c hemp/client/secret.h \
	hemp/client/senders.c hemp/client/senders.h \
	hemp/client/source.c hemp/client/source.h
CLIENT_LIBS = hemp/client/libclient.la hemp/client/libschema.la hemp/codec/libcodec.la tree/libtree.la \
	base/libbase.la

lib_LTLIBRARIES += hemp/client/libhemp.la
hemp_client_libhemp_la_SOURCES =
hemp_client_libhemp_la_LIBADD = $(CLIENT_LIBS) -lm
hemp_client_libhemp_la_LDFLAGS = $(AM_LDFLAGS) -version-info 0:0:0 \
	-Wl,--version-script=$(srcdir)/hemp/client/libhemp.map
EXTRA_hemp_client_libhemp_la_DEPENDENCIES = hemp/client/libhemp.map
include_HEADERS = hemp/client/hemp.h

pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = hemp/client/hemp.pc
hemp/client/hemp.pc: hemp/client/hemp.pc.in Makefile
	$(AM_V_GEN)$(MKDIR_P) hemp/client && $(SUBSTITUTE) $< >$@
CLEANFILES += hemp/client/hemp.pc
EXTRA_DIST += hemp/client/hemp.pc.in hemp/client/libhemp.map

examplesdir = $(docdir)/examples
dist_examples_DATA = examples/follow_log.c examples/run_job.c

unit_tests += tests/unit/test_client
tests_unit_test_client_LDADD = $(CLIENT_LIBS) $(CMOCKA_LIBS) -lm

fuzzers += tests/fuzz/fuzz_notation tests/fuzz/fuzz_reply
tests_fuzz_fuzz_notation_LDADD = $(CLIENT_LIBS) -lm
tests_fuzz_fuzz_notation_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_fuzz_reply_LDADD = $(CLIENT_LIBS) -lm
tests_fuzz_fuzz_reply_LDFLAGS = $(FUZZ_LINK_FLAGS)
