bin_PROGRAMS += bin/thinwire
bin_thinwire_SOURCES = tools/thinwire/main.c
bin_thinwire_LDADD = $(THINWIRE_LIBS) $(CORE_LIBS)
man_MANS += man/thinwire.1
dist_completion_DATA += tools/thinwire/completion/thinwire
