noinst_LIBRARIES += traf/reflect/libreflect.a
traf_reflect_libreflect_a_SOURCES = \
	traf/reflect/fingerprint.h \
	traf/reflect/datagram.c traf/reflect/datagram.h \
	traf/reflect/df_split.c traf/reflect/df_split.h \
	traf/reflect/loop_guard.c traf/reflect/loop_guard.h \
	traf/reflect/module.c traf/reflect/module.h \
	traf/reflect/next_hop.c traf/reflect/next_hop.h \
	traf/reflect/raw.c traf/reflect/raw.h \
	traf/reflect/service.c traf/reflect/service.h \
	traf/reflect/stamp.c traf/reflect/stamp.h \
	traf/reflect/stamp_keys.c traf/reflect/stamp_keys.h \
	traf/reflect/stamp_sessions.c traf/reflect/stamp_sessions.h \
	traf/reflect/tcp.c traf/reflect/tcp.h \
	traf/reflect/tcp_mirror.c traf/reflect/tcp_mirror.h \
	traf/reflect/thread.c traf/reflect/thread.h \
	traf/reflect/tun.c traf/reflect/tun.h \
	traf/reflect/udp.c traf/reflect/udp.h \
	traf/reflect/udp_socket.c traf/reflect/udp_socket.h
# TRAF_LIBS has the probes' packet codecs.
REFLECT_LIBS = traf/reflect/libreflect.a $(TRAF_LIBS) $(MNL_LIBS)

unit_tests += tests/unit/test_reflect
tests_unit_test_reflect_LDADD = $(REFLECT_LIBS) $(UNIT_LIBS)

fuzzers += tests/fuzz/fuzz_reflect
tests_fuzz_fuzz_reflect_LDADD = $(REFLECT_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_reflect_LDFLAGS = $(FUZZ_LINK_FLAGS)
