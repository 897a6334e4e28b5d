/* Sessions, which hold jobs. The tree and the IEN 172 port both work through these functions, on
 * the control thread. `struct traf` is the instance of traf_module. */
#ifndef TRAF_JOB_SESSION_H
#define TRAF_JOB_SESSION_H

#include <sys/queue.h>

#include "base/address.h"
#include "traf/job/ien172_states.h"
#include "tree/rows.h"

#define SESSION_PERMANENT 1 /* the id of the session that always exists */
#define SESSIONS_MAX 4096
#define SESSION_OWNER_SIZE (ADDRESS_TEXT_SIZE + 16)

struct traf;
struct job;

enum job_news {
    JOB_NEWS_STARTED, /* by a manager */
    JOB_NEWS_ABORTED, /* by a manager */
    JOB_NEWS_ENDED,   /* by a manager, perhaps with its session; the job is freed afterwards */
    JOB_NEWS_DONE,
    JOB_NEWS_FAILED, /* see the job's error_code and last_error; it now waits for a reset */
};

/* How the user of a session hears of all that it did not ask for itself. The jobs of such a session
 * stop at their first error. Neither function may call one that changes a session or a job. */
struct session_user {
    void (*job_news)(void *context, struct job *job, enum job_news news);
    /* A manager gave this command. After TRAF_END the session is freed. */
    void (*session_news)(void *context, enum traf_command command);
};

/* Outside traf/ itself, read any member and write only tcp_state. */
struct session {
    struct tree_link link;
    struct traf *traf;
    uint32_t id;
    enum session_state state;
    char owner[SESSION_OWNER_SIZE];
    uint16_t tcp_state; /* enum traf_tcp_bit, of the user's connection */
    const struct session_user *user;
    void *user_context;
    LIST_HEAD(, job) jobs;
    size_t started_jobs;
};

/* A new session in the defined state, or NULL where there are too many. */
struct session *session_open(struct traf *traf, const char *owner, const struct session_user *user,
                             void *context);

/* Starts, aborts or ends a session, or returns the table's error. TRAF_END frees it. `manager`
 * names who asks, and is NULL for the session's own user. */
enum traf_code session_command(struct session *session, enum traf_command command,
                               const char *manager);

/* Section 4.3.3. */
void session_vector(const struct session *session, uint8_t out[SESSION_VECTOR_SIZE]);

/* The rest is for traf/ itself. */

struct session *session_find(const struct traf *traf, uint32_t id);

/* Adds a session under an id that is free. */
struct session *session_add(struct traf *traf, uint32_t id, const char *owner);

/* The first id from `from` on that no session has. */
uint32_t session_free_id(const struct traf *traf, uint32_t from);

/* Raises the event for a change. A NULL manager stands for the owner. */
void session_announce(struct session *session, const char *verb, const char *manager);

/* Frees a session and its jobs, and tells no one. */
void session_free(struct session *session);

/* Whether a job may start in a session that is in this state. */
bool session_check_started(uint32_t id, enum session_state state, struct tree_refusal *refusal);

/* Whether a command that the table allows would end the session's jobs. */
bool session_ends_jobs(const struct session *session, enum traf_command command);

/* Counts a job that has started or stopped, which may make the session active or idle. */
void session_count_job(struct session *session, bool started);

#endif
