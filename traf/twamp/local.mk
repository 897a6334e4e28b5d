traf_libtraf_a_SOURCES += \
	traf/twamp/client_dialog.c traf/twamp/client_dialog.h \
	traf/twamp/control_cipher.c traf/twamp/control_cipher.h \
	traf/twamp/key_derivation.c traf/twamp/key_derivation.h \
	traf/twamp/messages.c traf/twamp/messages.h \
	traf/twamp/server_dialog.c traf/twamp/server_dialog.h \
	traf/twamp/stream.c traf/twamp/stream.h \
	traf/twamp/test_packet.c traf/twamp/test_packet.h

fuzzers += tests/fuzz/fuzz_twamp
tests_fuzz_fuzz_twamp_LDADD = $(TRAF_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_twamp_LDFLAGS = $(FUZZ_LINK_FLAGS)
