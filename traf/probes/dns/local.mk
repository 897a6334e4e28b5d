traf_libtraf_a_SOURCES += \
	traf/probes/dns/by_tcp.c \
	traf/probes/dns/by_udp.c \
	traf/probes/dns/dns.c \
	traf/probes/dns/message.c traf/probes/dns/message.h \
	traf/probes/dns/queries.c traf/probes/dns/queries.h

fuzzers += tests/fuzz/fuzz_dns
tests_fuzz_fuzz_dns_LDADD = $(TRAF_LIBS) $(CORE_LIBS)
tests_fuzz_fuzz_dns_LDFLAGS = $(FUZZ_LINK_FLAGS)
