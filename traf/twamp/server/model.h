/* The TWAMP server's state. It belongs to the control thread, but for each session's reflection. */
#ifndef TRAF_TWAMP_SERVER_MODEL_H
#define TRAF_TWAMP_SERVER_MODEL_H

#include <sys/queue.h>

#include "base/listener.h"
#include "traf/twamp/key_derivation.h"
#include "traf/twamp/server/directives.h"
#include "traf/twamp/server/reflector.h"
#include "traf/twamp/server_dialog.h"
#include "traf/twamp/stream.h"
#include "tree/rows.h"

enum test_session_state {
    TEST_ACCEPTED = 1,
    TEST_STARTED,
    TEST_STOPPED, /* it answers what is still under way */
};

struct test_session {
    struct tree_link link;
    TAILQ_ENTRY(test_session) in_list;   /* its connection's, or once it is stopped the server's */
    struct twamp_connection *connection; /* NULL once it is stopped */
    struct reflection *reflection;
    uint32_t id;
    enum test_session_state state;
    uint8_t sid[TWAMP_SID_SIZE];
    struct address receiver;
    char key[KEY_NAME_MAX + 1]; /* its name */
    unsigned key_serial;        /* 0 in open mode */
    int64_t timeout;
    int64_t accepted_wall;
};

TAILQ_HEAD(test_sessions, test_session);

struct twamp_connection {
    LIST_ENTRY(twamp_connection) link;
    struct twamp_server *server;
    struct address client;
    struct twamp_stream stream;
    struct server_dialog dialog;
    struct key_derivation *derivation;
    unsigned key_serial; /* 0 where it has no key, or has named none that exists */
    struct test_sessions sessions;
    int64_t active_at; /* its latest message, or the latest packet of a started session */
};

struct twamp_server {
    struct event_base *loop;
    const struct twamp_config *config;
    uint64_t start_time; /* in NTP's form */
    struct listener **listeners;
    size_t listener_count;
    struct background *derivations;
    struct event *sweep; /* runs while there is a connection or a session */
    struct throttle log_limit;

    LIST_HEAD(, twamp_connection) connections;
    struct tree_rows sessions;
    struct test_sessions stopped; /* the oldest first */
    uint32_t last_session_id;
    struct ports ports;
    struct reflector reflector;

    uint32_t connections_open;
    uint64_t connections_accepted, connections_refused, auth_failures;
    uint64_t sessions_accepted, sessions_refused, sessions_expired;
};

#endif
