traf_libtraf_a_SOURCES += traf/probes/udp/udp.c
