noinst_LIBRARIES += traf/reflect/libreflect.a
traf_reflect_libreflect_a_SOURCES = \
	traf/reflect/module.c traf/reflect/module.h \
	traf/reflect/stamp.c traf/reflect/stamp.h
REFLECT_LIBS = traf/reflect/libreflect.a
