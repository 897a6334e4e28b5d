noinst_LIBRARIES += agent/http/libweb.a
agent_http_libweb_a_SOURCES = \
	agent/http/directives.c agent/http/directives.h \
	agent/http/exposition.c agent/http/exposition.h \
	agent/http/files.c agent/http/files.h \
	agent/http/guard.c agent/http/guard.h \
	agent/http/job_families.c agent/http/job_families.h \
	agent/http/job_metrics.c agent/http/job_metrics.h \
	agent/http/job_pages.c \
	agent/http/metrics.c \
	agent/http/module.c agent/http/module.h \
	agent/http/overview.c \
	agent/http/page.c agent/http/page.h \
	agent/http/reply.c agent/http/reply.h \
	agent/http/server.c agent/http/server.h \
	agent/http/table_pages.c
WEB_LIBS = agent/http/libweb.a $(HTTP_LIBS)

web_files = $(addprefix agent/http/www/,index.html style.css icon.svg app.js dom.js events.js \
	format.js graph.js job.js osi.js overview.js)
nodist_agent_http_libweb_a_SOURCES = agent/http/web_files.c
agent/http/web_files.c: agent/http/embed-files $(web_files)
	$(AM_V_GEN)$(MKDIR_P) agent/http && $(SHELL) $^ >$@.tmp && mv $@.tmp $@
EXTRA_DIST += agent/http/embed-files $(web_files)
CLEANFILES += agent/http/web_files.c
