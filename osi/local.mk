noinst_LIBRARIES += osi/libosi.a
osi_libosi_a_SOURCES = \
	osi/module.c osi/module.h
OSI_LIBS = osi/libosi.a
