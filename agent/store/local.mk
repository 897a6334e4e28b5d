noinst_LIBRARIES += agent/store/libstore.a
agent_store_libstore_a_SOURCES = \
	agent/store/journal.c agent/store/journal.h \
	agent/store/records.c agent/store/records.h \
	agent/store/saver.c agent/store/saver.h \
	agent/store/sqlite_file.c agent/store/sqlite_file.h \
	agent/store/state_file.c agent/store/state_file.h
STORE_LIBS = agent/store/libstore.a $(SQLITE_LIBS)

unit_tests += tests/unit/test_state
tests_unit_test_state_LDADD = $(STORE_LIBS) $(UNIT_LIBS)
