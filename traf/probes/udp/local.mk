traf_libtraf_a_SOURCES += \
	traf/probes/udp/echo.c traf/probes/udp/echo.h \
	traf/probes/udp/udp.c
