noinst_LIBRARIES += osi/probe/libprobe.a
osi_probe_libprobe_a_SOURCES = \
	osi/probe/module.c osi/probe/module.h
OSI_PROBE_LIBS = osi/probe/libprobe.a
