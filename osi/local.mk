noinst_LIBRARIES += osi/libosi.a
osi_libosi_a_SOURCES = \
	osi/clnp.h osi/cltp.h osi/delivery.h osi/frame.c osi/frame.h osi/options.h osi/reason.c \
	osi/reason.h osi/route.h osi/stack.h osi/title.h osi/module.c osi/module.h
OSI_LIBS = osi/libosi.a
