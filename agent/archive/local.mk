noinst_LIBRARIES += agent/archive/libarchive.a
agent_archive_libarchive_a_SOURCES = \
	agent/archive/archive.c agent/archive/archive.h \
	agent/archive/database.c agent/archive/database.h \
	agent/archive/from_disk.c agent/archive/from_disk.h \
	agent/archive/from_memory.c agent/archive/from_memory.h \
	agent/archive/module.c agent/archive/module.h \
	agent/archive/query_table.c agent/archive/query_table.h \
	agent/archive/question.c agent/archive/question.h \
	agent/archive/queued_period.c agent/archive/queued_period.h \
	agent/archive/row.c agent/archive/row.h \
	agent/archive/row_table.c agent/archive/row_table.h \
	agent/archive/trim.c agent/archive/trim.h \
	agent/archive/writer.c agent/archive/writer.h
ARCHIVE_LIBS = agent/archive/libarchive.a
