noinst_LIBRARIES += hemp/query/libquery.a
hemp_query_libquery_a_SOURCES = \
	hemp/query/change.c hemp/query/change.h \
	hemp/query/columns.c hemp/query/columns.h \
	hemp/query/filter.c hemp/query/filter.h \
	hemp/query/get.c hemp/query/get.h \
	hemp/query/match.c hemp/query/match.h \
	hemp/query/processor.c hemp/query/processor.h \
	hemp/query/program.c hemp/query/program.h \
	hemp/query/program_item.c hemp/query/program_item.h \
	hemp/query/udp_reply_bound.c hemp/query/udp_reply_bound.h

fuzzers += tests/fuzz/fuzz_query
tests_fuzz_fuzz_query_LDADD = hemp/query/libquery.a hemp/codec/libcodec.la $(CORE_LIBS)
tests_fuzz_fuzz_query_LDFLAGS = $(FUZZ_LINK_FLAGS)
