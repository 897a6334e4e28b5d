noinst_LIBRARIES += agent/events/libevents.a
agent_events_libevents_a_SOURCES = \
	agent/events/database.c agent/events/database.h \
	agent/events/event_log.c agent/events/event_log.h \
	agent/events/kept_event.c agent/events/kept_event.h \
	agent/events/module.c agent/events/module.h \
	agent/events/writer.c agent/events/writer.h
EVENT_LOG_LIBS = agent/events/libevents.a
