noinst_LIBRARIES += traf/libtraf.a
traf_libtraf_a_SOURCES = \
	traf/figures.h \
	traf/job.h \
	traf/module.c traf/module.h \
	traf/probe.h \
	traf/rules.c traf/rules.h \
	traf/session.h \
	traf/settings.h \
	traf/threshold.h
TRAF_LIBS = traf/libtraf.a
