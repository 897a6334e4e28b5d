include tools/common/local.mk

bin_PROGRAMS += bin/hempctl
bin_hempctl_SOURCES = \
	tools/hempctl/alarms.c tools/hempctl/alarms.h \
	tools/hempctl/archive.c tools/hempctl/archive.h \
	tools/hempctl/arguments.c tools/hempctl/arguments.h \
	tools/hempctl/command.c tools/hempctl/command.h \
	tools/hempctl/csv.c tools/hempctl/csv.h \
	tools/hempctl/describe.c \
	tools/hempctl/draft.c tools/hempctl/draft.h \
	tools/hempctl/event_output.c tools/hempctl/event_output.h \
	tools/hempctl/event_program.c tools/hempctl/event_program.h \
	tools/hempctl/events.c \
	tools/hempctl/fleet.c tools/hempctl/fleet.h \
	tools/hempctl/health_report.c tools/hempctl/health_report.h \
	tools/hempctl/help.c tools/hempctl/help.h \
	tools/hempctl/history.c \
	tools/hempctl/interrupt.c tools/hempctl/interrupt.h \
	tools/hempctl/job.c \
	tools/hempctl/job_figures.c tools/hempctl/job_figures.h \
	tools/hempctl/job_list.c \
	tools/hempctl/job_names.c tools/hempctl/job_names.h \
	tools/hempctl/job_options.c tools/hempctl/job_options.h \
	tools/hempctl/job_outcome.c tools/hempctl/job_outcome.h \
	tools/hempctl/job_plot.c \
	tools/hempctl/job_report.c tools/hempctl/job_report.h \
	tools/hempctl/job_status.c tools/hempctl/job_status.h \
	tools/hempctl/job_view.c \
	tools/hempctl/keygen.c \
	tools/hempctl/listing.c tools/hempctl/listing.h \
	tools/hempctl/log.c \
	tools/hempctl/main.c \
	tools/hempctl/objects.c \
	tools/hempctl/osi.c \
	tools/hempctl/osi_lookup.c tools/hempctl/osi_lookup.h \
	tools/hempctl/outline.c tools/hempctl/outline.h \
	tools/hempctl/path.c tools/hempctl/path.h \
	tools/hempctl/path_report.c tools/hempctl/path_report.h \
	tools/hempctl/ping.c \
	tools/hempctl/plot.c tools/hempctl/plot.h \
	tools/hempctl/probe_schema.h \
	tools/hempctl/query.c \
	tools/hempctl/render.c tools/hempctl/render.h \
	tools/hempctl/report.c \
	tools/hempctl/report_line.c tools/hempctl/report_line.h \
	tools/hempctl/run_report.c tools/hempctl/run_report.h \
	tools/hempctl/session.c \
	tools/hempctl/status.c \
	tools/hempctl/time_range.c tools/hempctl/time_range.h \
	tools/hempctl/trace.c \
	tools/hempctl/traf.c tools/hempctl/traf.h \
	tools/hempctl/typed_value.c tools/hempctl/typed_value.h \
	tools/hempctl/where.c tools/hempctl/where.h \
	tools/hempctl/words.c tools/hempctl/words.h
# Besides libhemp: the declarations, which give paths and options, and the rules for a key's name.
bin_hempctl_LDADD = $(TOOL_LIBS) hemp/client/libschema.la hemp/codec/libcodec.la $(OSI_HOSTS_LIBS) \
	tree/libtree.la base/libbase.la -lm

nodist_bin_hempctl_SOURCES = tools/hempctl/probe_tables.c
tools/hempctl/probe_tables.c: agent/schema_writer$(EXEEXT)
	$(AM_V_GEN)$(MKDIR_P) tools/hempctl && agent/schema_writer$(EXEEXT) probes >$@.tmp && \
		mv $@.tmp $@
CLEANFILES += tools/hempctl/probe_tables.c

man_MANS += man/hempctl.1
dist_completion_DATA += tools/hempctl/completion/hempctl
