traf_libtraf_a_SOURCES += \
	traf/probes/stamp/directions.c traf/probes/stamp/directions.h \
	traf/probes/stamp/packet.c traf/probes/stamp/packet.h \
	traf/probes/stamp/sender.c traf/probes/stamp/sender.h \
	traf/probes/stamp/stamp.c \
	traf/probes/stamp/tlv.c traf/probes/stamp/tlv.h

fuzzers += tests/fuzz/fuzz_stamp_tlv
tests_fuzz_fuzz_stamp_tlv_LDADD = $(TRAF_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_stamp_tlv_LDFLAGS = $(FUZZ_LINK_FLAGS)
