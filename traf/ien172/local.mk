noinst_LIBRARIES += traf/ien172/libien172.a
traf_ien172_libien172_a_SOURCES = \
	traf/ien172/module.c traf/ien172/module.h
IEN172_LIBS = traf/ien172/libien172.a
