bin_PROGRAMS += bin/traf
bin_traf_SOURCES = \
	tools/traf/main.c \
	tools/traf/choice.c tools/traf/choice.h \
	tools/traf/commands.c tools/traf/commands.h \
	tools/traf/complete.c tools/traf/complete.h \
	tools/traf/console.c tools/traf/console.h \
	tools/traf/definition.c tools/traf/definition.h \
	tools/traf/editor.c tools/traf/editor.h \
	tools/traf/figures.c tools/traf/figures.h \
	tools/traf/news.c tools/traf/news.h \
	tools/traf/remote.c tools/traf/remote.h \
	tools/traf/requests.c tools/traf/requests.h \
	tools/traf/script.c tools/traf/script.h \
	tools/traf/shell.h \
	tools/traf/status.c tools/traf/status.h
bin_traf_LDADD = $(IEN172_LIBS) $(TRAF_LIBS) tools/common/libcommon.a $(CORE_LIBS) $(EDIT_LIBS)

man_MANS += man/traf.1
dist_completion_DATA += tools/traf/completion/traf
