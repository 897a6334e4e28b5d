noinst_LIBRARIES += thinwire/libthinwire.a
thinwire_libthinwire_a_SOURCES = \
	thinwire/module.c thinwire/module.h
THINWIRE_LIBS = thinwire/libthinwire.a
