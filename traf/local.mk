noinst_LIBRARIES += traf/libtraf.a
traf_libtraf_a_SOURCES = \
	traf/module.c traf/module.h
TRAF_LIBS = traf/libtraf.a
