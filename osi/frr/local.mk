noinst_LIBRARIES += osi/frr/libfrr.a
osi_frr_libfrr_a_SOURCES = \
	osi/frr/area.c osi/frr/area.h \
	osi/frr/circuits.c osi/frr/circuits.h \
	osi/frr/lsps.c osi/frr/lsps.h \
	osi/frr/module.c osi/frr/module.h \
	osi/frr/network.h \
	osi/frr/routes.c \
	osi/frr/sharing.c osi/frr/sharing.h \
	osi/frr/source.c osi/frr/source.h \
	osi/frr/view.c osi/frr/view.h \
	osi/frr/vty.c osi/frr/vty.h \
	osi/frr/watch.c osi/frr/watch.h \
	osi/frr/words.h
OSI_FRR_LIBS = osi/frr/libfrr.a

unit_tests += tests/unit/test_frr tests/unit/test_end_systems
tests_unit_test_frr_LDADD = $(OSI_FRR_LIBS) $(UNIT_LIBS)
tests_unit_test_end_systems_LDADD = $(OSI_FRR_LIBS) $(OSI_LIBS) $(UNIT_LIBS)

fuzzers += tests/fuzz/fuzz_frr tests/fuzz/fuzz_end_systems
tests_fuzz_fuzz_frr_LDADD = $(OSI_FRR_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_frr_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_fuzz_end_systems_LDADD = $(OSI_FRR_LIBS) $(OSI_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_end_systems_LDFLAGS = $(FUZZ_LINK_FLAGS)
