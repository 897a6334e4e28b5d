traf_libtraf_a_SOURCES += \
	traf/job/alarm_persist.c traf/job/alarm_persist.h \
	traf/job/alarms.c traf/job/alarms.h \
	traf/job/declarations.c traf/job/declarations.h \
	traf/job/delay_buckets.c traf/job/delay_buckets.h \
	traf/job/destination.c traf/job/destination.h \
	traf/job/driver.h \
	traf/job/edits.c traf/job/edits.h \
	traf/job/events.c traf/job/events.h \
	traf/job/health.c traf/job/health.h \
	traf/job/down_trace.c traf/job/down_trace.h \
	traf/job/flows_table.c traf/job/flows_table.h \
	traf/job/history.c traf/job/history.h \
	traf/job/history_table.c traf/job/history_table.h \
	traf/job/hops.c traf/job/hops.h \
	traf/job/hops_table.c traf/job/hops_table.h \
	traf/job/host_list.c traf/job/host_list.h \
	traf/job/ien172_states.c traf/job/ien172_states.h \
	traf/job/job.c traf/job/job.h \
	traf/job/job_config.c traf/job/job_config.h \
	traf/job/job_edits.c traf/job/job_edits.h \
	traf/job/job_persist.c traf/job/job_persist.h \
	traf/job/job_restore.c traf/job/job_restore.h \
	traf/job/job_table.c traf/job/job_table.h \
	traf/job/known_routers.c traf/job/known_routers.h \
	traf/job/labels.c traf/job/labels.h \
	traf/job/model.h \
	traf/job/module.c traf/job/module.h \
	traf/job/names.c traf/job/names.h \
	traf/job/objects.c traf/job/objects.h \
	traf/job/result_columns.c traf/job/result_columns.h \
	traf/job/results.c traf/job/results.h \
	traf/job/run_view.c traf/job/run_view.h \
	traf/job/runner.c traf/job/runner.h \
	traf/job/schedule.c traf/job/schedule.h \
	traf/job/session.c traf/job/session.h \
	traf/job/session_edits.c \
	traf/job/session_table.c traf/job/session_table.h \
	traf/job/setting_columns.c traf/job/setting_columns.h \
	traf/job/settings.c traf/job/settings.h traf/job/settings_check.c \
	traf/job/spreadsheet.c traf/job/spreadsheet.h \
	traf/job/summary.c traf/job/summary.h \
	traf/job/vector_figures.c traf/job/vector_figures.h
