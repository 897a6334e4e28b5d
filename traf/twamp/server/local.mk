traf_reflect_libreflect_a_SOURCES += \
	traf/twamp/server/connection.c traf/twamp/server/connection.h \
	traf/twamp/server/directives.c traf/twamp/server/directives.h \
	traf/twamp/server/model.h \
	traf/twamp/server/module.c traf/twamp/server/module.h \
	traf/twamp/server/objects.c traf/twamp/server/objects.h \
	traf/twamp/server/ports.c traf/twamp/server/ports.h \
	traf/twamp/server/reflector.c traf/twamp/server/reflector.h \
	traf/twamp/server/session.c traf/twamp/server/session.h
