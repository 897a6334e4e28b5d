noinst_LIBRARIES += thinwire/libthinwire.a
thinwire_libthinwire_a_SOURCES = \
	thinwire/calls.c thinwire/calls.h \
	thinwire/client.c \
	thinwire/coder.h \
	thinwire/connections.c thinwire/connections.h \
	thinwire/datagrams.c thinwire/datagrams.h \
	thinwire/dial.c thinwire/dial.h \
	thinwire/difference.c \
	thinwire/door.h \
	thinwire/frame.c thinwire/frame.h \
	thinwire/gateway.c \
	thinwire/line.c thinwire/line.h \
	thinwire/link.c thinwire/link.h \
	thinwire/message.c thinwire/message.h \
	thinwire/module.c thinwire/module.h \
	thinwire/mux.c thinwire/mux.h \
	thinwire/objects.c thinwire/objects.h \
	thinwire/queue.c thinwire/queue.h \
	thinwire/relay.c thinwire/relay.h \
	thinwire/reverse_door.c \
	thinwire/serial.c thinwire/serial.h \
	thinwire/service.c thinwire/service.h \
	thinwire/settings.c thinwire/settings.h \
	thinwire/socks.c thinwire/socks.h \
	thinwire/status.h \
	thinwire/tcp_door.c \
	thinwire/templates.c \
	thinwire/tun.c thinwire/tun.h \
	thinwire/tunnel.c \
	thinwire/udp_port.c thinwire/udp_port.h \
	thinwire/update.c thinwire/update.h \
	thinwire/window.c thinwire/window.h
THINWIRE_LIBS = thinwire/libthinwire.a

# A simulated line, on pseudo-terminals for the programs and on simulated time for the units.
test_programs += tests/line/simulator
tests_line_simulator_SOURCES = tests/line/simulator.c tests/line/wire.c tests/line/wire.h
tests_line_simulator_LDADD = base/libbase.la
LINE_PAIR = tests/line/pair.c tests/line/pair.h tests/line/wire.c
ROUND_TRIP = tests/line/round_trip.c tests/line/round_trip.h

unit_tests += tests/unit/test_thinwire_coders tests/unit/test_thinwire_link \
	tests/unit/test_thinwire_mux
tests_unit_test_thinwire_coders_SOURCES = tests/unit/test_thinwire_coders.c $(ROUND_TRIP)
tests_unit_test_thinwire_coders_LDADD = $(THINWIRE_LIBS) $(UNIT_LIBS)
tests_unit_test_thinwire_link_SOURCES = tests/unit/test_thinwire_link.c $(LINE_PAIR)
tests_unit_test_thinwire_link_LDADD = $(THINWIRE_LIBS) $(UNIT_LIBS)
tests_unit_test_thinwire_mux_SOURCES = tests/unit/test_thinwire_mux.c $(LINE_PAIR)
tests_unit_test_thinwire_mux_LDADD = $(THINWIRE_LIBS) $(UNIT_LIBS)

fuzzers += tests/fuzz/fuzz_thinwire_1 tests/fuzz/fuzz_thinwire_2 tests/fuzz/fuzz_thinwire_3 \
	tests/fuzz/fuzz_thinwire_link
tests_fuzz_fuzz_thinwire_1_SOURCES = tests/fuzz/fuzz_thinwire_1.c $(ROUND_TRIP)
tests_fuzz_fuzz_thinwire_1_LDADD = $(THINWIRE_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_thinwire_1_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_fuzz_thinwire_2_SOURCES = tests/fuzz/fuzz_thinwire_2.c $(ROUND_TRIP)
tests_fuzz_fuzz_thinwire_2_LDADD = $(THINWIRE_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_thinwire_2_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_fuzz_thinwire_3_LDADD = $(THINWIRE_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_thinwire_3_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_fuzz_thinwire_link_LDADD = $(THINWIRE_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_thinwire_link_LDFLAGS = $(FUZZ_LINK_FLAGS)
