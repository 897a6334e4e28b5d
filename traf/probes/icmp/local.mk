traf_libtraf_a_SOURCES += traf/probes/icmp/icmp.c
