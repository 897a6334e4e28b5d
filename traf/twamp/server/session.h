/* The server's test sessions: which requests get one, and how long it lasts. */
#ifndef TRAF_TWAMP_SERVER_SESSION_H
#define TRAF_TWAMP_SERVER_SESSION_H

#include "traf/twamp/server/model.h"

/* An empty set. */
struct tree_rows test_session_rows(void);

/* Answers the request in the connection's dialog. With a refusal, the error says why. */
struct twamp_grant test_session_request(struct twamp_connection *connection, struct error *error);

/* Start those of a connection that were accepted, stop those that were started, and end all that
 * are not stopped. */
void test_sessions_start(struct twamp_connection *connection, int64_t now);
void test_sessions_stop(struct twamp_connection *connection, int64_t now);
void test_sessions_end(struct twamp_connection *connection);

/* Ends those whose time is over. */
void test_sessions_sweep(struct twamp_server *server, int64_t now);

/* Ends those that the configuration no longer allows, or with `all`, every one. */
void test_sessions_withdraw(struct twamp_server *server, bool all);

/* Whether the configuration allows a client that has these modes and this key. */
bool twamp_server_allows(const struct twamp_server *server, const struct address *client,
                         uint32_t modes, unsigned key_serial);

/* Whether connections and sessions have used up their share of the agent's descriptors. */
bool twamp_server_lacks_files(const struct twamp_server *server);

#endif
