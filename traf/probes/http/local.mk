traf_libtraf_a_SOURCES += traf/probes/http/http.c traf/probes/http/http.h
if HAVE_CURL
traf_libtraf_a_SOURCES += \
	traf/probes/http/client.c traf/probes/http/client.h \
	traf/probes/http/request.c \
	traf/probes/http/transfer.c traf/probes/http/transfer.h \
	traf/probes/http/url.c
else
traf_libtraf_a_SOURCES += traf/probes/http/without_curl.c
endif
