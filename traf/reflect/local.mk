noinst_LIBRARIES += traf/reflect/libreflect.a
traf_reflect_libreflect_a_SOURCES = \
	traf/reflect/fingerprint.h \
	traf/reflect/datagram.c traf/reflect/datagram.h \
	traf/reflect/guard.c traf/reflect/guard.h \
	traf/reflect/module.c traf/reflect/module.h \
	traf/reflect/raw.c traf/reflect/raw.h \
	traf/reflect/service.c traf/reflect/service.h \
	traf/reflect/stamp.c traf/reflect/stamp.h \
	traf/reflect/stamp_sessions.c traf/reflect/stamp_sessions.h \
	traf/reflect/tcp.c traf/reflect/tcp.h \
	traf/reflect/tun.c traf/reflect/tun.h \
	traf/reflect/udp.c traf/reflect/udp.h
REFLECT_LIBS = traf/reflect/libreflect.a
