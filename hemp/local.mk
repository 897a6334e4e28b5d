noinst_LIBRARIES += hemp/libserver.a
hemp_libserver_a_SOURCES = \
	hemp/module.c hemp/module.h
HEMP_SERVER_LIBS = hemp/libserver.a
