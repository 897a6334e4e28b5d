traf_libtraf_a_SOURCES += \
	traf/probes/carrier.h \
	traf/probes/columns.h \
	traf/probes/probe_type.h \
	traf/probes/registry.c traf/probes/registry.h

include traf/probes/udp/local.mk
include traf/probes/tcp/local.mk
include traf/probes/stamp/local.mk
include traf/probes/connect/local.mk
include traf/probes/icmp/local.mk
include traf/probes/trace/local.mk
include traf/probes/dns/local.mk
include traf/probes/http/local.mk
include traf/probes/twamp/local.mk
