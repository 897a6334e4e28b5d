noinst_LIBRARIES += hemp/server/libserver.a
hemp_server_libserver_a_SOURCES = \
	hemp/server/connection_pool.c hemp/server/connection_pool.h \
	hemp/server/control_socket.c hemp/server/control_socket.h \
	hemp/server/directives.c hemp/server/directives.h \
	hemp/server/event_sender.c hemp/server/event_sender.h \
	hemp/server/module.c hemp/server/module.h \
	hemp/server/reply_cache.c hemp/server/reply_cache.h \
	hemp/server/response.c hemp/server/response.h \
	hemp/server/spool.c hemp/server/spool.h \
	hemp/server/stream_connection.c hemp/server/stream_connection.h \
	hemp/server/udp_server.c hemp/server/udp_server.h
HEMP_SERVER_LIBS = hemp/server/libserver.a hemp/query/libquery.a $(HEMP_AUTH_LIBS)

unit_tests += tests/unit/test_connection
tests_unit_test_connection_LDADD = $(HEMP_SERVER_LIBS) $(UNIT_LIBS)
tests_unit_test_connection_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=clock_now,--wrap=getsockopt

unit_tests += tests/unit/test_replay
tests_unit_test_replay_LDADD = $(HEMP_SERVER_LIBS) $(UNIT_LIBS)
