traf_libtraf_a_SOURCES += \
	traf/probes/connect/connect.c
