/* Sessions, which hold jobs. The tree and the IEN 172 port both work through these functions, on
 * the control thread. `struct traf` is the instance of traf_module. */
#ifndef TRAF_JOB_SESSION_H
#define TRAF_JOB_SESSION_H

#include "traf/job/model.h"

/* A new session in the defined state, or NULL where there are too many. */
struct session *session_open(struct traf *traf, const char *owner, const struct session_user *user,
                             void *context);

/* Starts, aborts or ends a session, or returns the table's error. TRAF_END frees it. `manager`
 * names who asks, and is NULL for the session's own user. */
enum traf_code session_command(struct session *session, enum traf_command command,
                               const char *manager);

/* Section 4.3.3. */
void session_vector(const struct session *session, uint8_t out[SESSION_VECTOR_SIZE]);

/* The rest is for traf/job/ itself. */

/* Adds a session under an id that is free. */
struct session *session_add(struct traf *traf, uint32_t id, const char *owner);

/* The first id from `from` on that no session has. */
uint32_t session_free_id(const struct traf *traf, uint32_t from);

/* Raises the event for a change. A NULL manager stands for the owner. */
void session_announce(struct session *session, const char *verb, const char *manager);

/* Frees a session and its jobs, and tells no one. */
void session_free(struct session *session);

/* Whether a command that the table allows would end the session's jobs. */
bool session_ends_jobs(const struct session *session, enum traf_command command);

/* Ends up to `most` of its jobs. Returns whether none is left. */
bool session_end_jobs(struct session *session, size_t most, const char *manager);

#endif
