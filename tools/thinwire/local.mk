bin_PROGRAMS += bin/thinwire
bin_thinwire_SOURCES = tools/thinwire/main.c tools/thinwire/control.c tools/thinwire/control.h
bin_thinwire_LDADD = $(THINWIRE_LIBS) tools/common/libcommon.a $(CORE_LIBS)
man_MANS += man/thinwire.1
dist_completion_DATA += tools/thinwire/completion/thinwire
