traf_libtraf_a_SOURCES += \
	traf/probes/tcp/tcp.c
