traf_libtraf_a_SOURCES += \
	traf/stats/flow_counters.h \
	traf/stats/trace_step.h \
	traf/stats/voice.c traf/stats/voice.h \
	traf/stats/histogram.c traf/stats/histogram.h \
	traf/stats/judgement.c traf/stats/judgement.h \
	traf/stats/reply_tracker.c traf/stats/reply_tracker.h \
	traf/stats/run_counters.c traf/stats/run_counters.h \
	traf/stats/run_results.c traf/stats/run_results.h \
	traf/stats/spread.c traf/stats/spread.h \
	traf/stats/packed.c traf/stats/packed.h \
	traf/stats/published.c traf/stats/published.h
