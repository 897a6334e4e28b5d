noinst_LIBRARIES += thinwire/libthinwire.a
thinwire_libthinwire_a_SOURCES = \
	thinwire/module.c thinwire/module.h \
	thinwire/objects.c thinwire/objects.h \
	thinwire/status.h
THINWIRE_LIBS = thinwire/libthinwire.a
