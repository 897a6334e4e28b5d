noinst_LIBRARIES += osi/frr/libfrr.a
osi_frr_libfrr_a_SOURCES = \
	osi/frr/module.c osi/frr/module.h
OSI_FRR_LIBS = osi/frr/libfrr.a
