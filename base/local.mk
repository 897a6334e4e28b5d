noinst_LTLIBRARIES += base/libbase.la base/libloop.la

# Needs only the C library, so that libhemp can hold it.
base_libbase_la_SOURCES = \
	base/address.c base/address.h \
	base/bytes.h \
	base/checksum.h \
	base/clock.c base/clock.h \
	base/crc32.c base/crc32.h \
	base/error.c base/error.h \
	base/log.c base/log.h \
	base/net.c base/net.h \
	base/nsap.c base/nsap.h \
	base/open_files.c base/open_files.h \
	base/overflow.c base/overflow.h \
	base/ports.h \
	base/quantity.c base/quantity.h \
	base/random.c base/random.h \
	base/shared_text.c base/shared_text.h \
	base/spinlock.h \
	base/text.c base/text.h \
	base/textfile.c base/textfile.h \
	base/throttle.h \
	base/util.c base/util.h

base_libloop_la_SOURCES = \
	base/background.c base/background.h \
	base/listener.c base/listener.h \
	base/lookup_result.h \
	base/loop.c base/loop.h \
	base/mailbox.c base/mailbox.h \
	base/own_host.c base/own_host.h \
	base/resolver.c base/resolver.h base/resolver_answer.h \
	base/resolver_dns.c base/resolver_dns.h \
	base/resolver_hosts.c base/resolver_hosts.h \
	base/timebase.c base/timebase.h \
	base/wheel.c base/wheel.h
base_libloop_la_LIBADD = $(EVENT_LIBS) $(CARES_LIBS)

EXTRA_DIST += base/fallback/sys/queue.h

unit_tests += tests/unit/test_base
tests_unit_test_base_LDADD = $(UNIT_LIBS)

unit_tests += tests/unit/test_textfile
tests_unit_test_textfile_LDADD = $(UNIT_LIBS)

unit_tests += tests/unit/test_overflow
tests_unit_test_overflow_LDADD = $(UNIT_LIBS)

unit_tests += tests/unit/test_wheel
tests_unit_test_wheel_LDADD = $(UNIT_LIBS)

test_programs += tests/resolve
tests_resolve_LDADD = $(CORE_LIBS)
