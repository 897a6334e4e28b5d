noinst_LIBRARIES += osi/frr/libfrr.a
osi_frr_libfrr_a_SOURCES = \
	osi/frr/module.c osi/frr/module.h \
	osi/frr/network.h \
	osi/frr/routes.c \
	osi/frr/view.c osi/frr/view.h \
	osi/frr/watch.c osi/frr/watch.h
OSI_FRR_LIBS = osi/frr/libfrr.a

unit_tests += tests/unit/test_frr
tests_unit_test_frr_LDADD = $(OSI_FRR_LIBS) $(UNIT_LIBS)

fuzzers += tests/fuzz/fuzz_frr
tests_fuzz_fuzz_frr_LDADD = $(OSI_FRR_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_frr_LDFLAGS = $(FUZZ_LINK_FLAGS)
