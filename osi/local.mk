noinst_LIBRARIES += osi/libosi.a
osi_libosi_a_SOURCES = \
	osi/checksum.c osi/checksum.h \
	osi/clnp.c osi/clnp.h \
	osi/cltp.c osi/cltp.h \
	osi/config.c osi/config.h \
	osi/control.h \
	osi/delivery.h \
	osi/discovery.c osi/discovery.h \
	osi/entity.c osi/entity.h \
	osi/esis.c osi/esis.h \
	osi/frame.c osi/frame.h \
	osi/hash.c osi/hash.h \
	osi/hellos.c osi/hellos.h \
	osi/input.c osi/input.h \
	osi/interface.h \
	osi/links.c osi/links.h \
	osi/mib/clns.c \
	osi/mib/common.c \
	osi/mib/interfaces.c \
	osi/mib/mib.h \
	osi/mib/route_edits.c \
	osi/mib/routing.c \
	osi/mib/translation.c \
	osi/module.c osi/module.h \
	osi/neighbors.c osi/neighbors.h \
	osi/options.c osi/options.h \
	osi/output.c osi/output.h \
	osi/port.c osi/port.h \
	osi/reason.c osi/reason.h \
	osi/reassembly.c osi/reassembly.h \
	osi/route.h \
	osi/routes.c osi/routes.h \
	osi/stack.c osi/stack.h \
	osi/title.h
OSI_LIBS = osi/libosi.a $(MNL_LIBS)

OSI_RIG = tests/unit/osi_rig.c tests/unit/osi_rig.h

unit_tests += tests/unit/test_osi
tests_unit_test_osi_SOURCES = tests/unit/test_osi.c $(OSI_RIG)
tests_unit_test_osi_LDADD = $(OSI_LIBS) $(UNIT_LIBS)

fuzzers += tests/fuzz/fuzz_clnp tests/fuzz/fuzz_esis
tests_fuzz_fuzz_clnp_SOURCES = tests/fuzz/fuzz_clnp.c $(OSI_RIG)
tests_fuzz_fuzz_clnp_LDADD = $(OSI_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_clnp_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_fuzz_esis_SOURCES = tests/fuzz/fuzz_esis.c $(OSI_RIG)
tests_fuzz_fuzz_esis_LDADD = $(OSI_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_esis_LDFLAGS = $(FUZZ_LINK_FLAGS)

test_programs += tests/frames
tests_frames_SOURCES = bench/frames.c
tests_frames_LDADD = $(CORE_LIBS)
