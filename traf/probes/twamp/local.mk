traf_libtraf_a_SOURCES += \
	traf/probes/twamp/control_client.c traf/probes/twamp/control_client.h \
	traf/probes/twamp/twamp.c
