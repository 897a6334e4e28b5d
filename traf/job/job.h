/* Jobs: their states and commands. A started job makes one run, or one in each interval. The tree
 * and the IEN 172 port both work through these functions, on the control thread. */
#ifndef TRAF_JOB_JOB_H
#define TRAF_JOB_JOB_H

#include "traf/job/runner.h"
#include "traf/job/session.h"
#include "traf/stats/run_results.h"

#define JOBS_MAX 65536
#define JOB_NAME_MAX 63

/* Outside traf/ itself, read the first group of members and write only user_data. */
struct job {
    struct tree_link link;
    LIST_ENTRY(job) in_session;
    struct session *session;
    uint32_t id;
    enum job_state state;
    struct job_settings settings;
    enum traf_code error_code;
    char *last_error; /* it starts with the text of error_code; NULL for none */
    bool awaits_reset;
    void *user_data;

    char name[JOB_NAME_MAX + 1]; /* of a job that the configuration declares */
    unsigned alarms;             /* enum alarm */
    uint32_t history_count;
    struct run_results results;
    struct runner runner;
};

/* Defines a job in a session with a user, from settings_default() and a host. On a refusal it
 * returns NULL; the fault is TREE_LIMIT, with the text of s12, where there are too many jobs. */
struct job *job_define(struct session *session, const struct job_settings *settings,
                       struct tree_refusal *refusal);

/* Starts, aborts, ends or resets a job. TRAF_END frees it. `manager` names who asks, and is NULL
 * for the session's own user. A refusal from the table has that error's text, and a start before
 * the reset j15's. A run's own errors always come later, from the event loop. */
bool job_command(struct job *job, enum traf_command command, const char *manager,
                 struct tree_refusal *refusal);

/* Section 4.3.2. */
void job_vector(struct job *job, uint8_t out[JOB_VECTOR_SIZE]);

/* The rest is for traf/ itself. */

struct job *job_find(const struct traf *traf, uint32_t id);

/* Whether a job with these settings may be defined or started as the agent is now configured. */
bool job_check(const struct traf *traf, const struct job_settings *settings,
               struct tree_refusal *refusal);

/* Whether there is room for `more` jobs. */
bool job_check_room(const struct traf *traf, size_t more, struct tree_refusal *refusal);

/* Whether the table, and a pending error, allow a command. */
bool job_check_command(const struct job *job, enum traf_command command,
                       struct tree_refusal *refusal);

/* The first id from `from` on that no job has. */
uint32_t job_free_id(const struct traf *traf, uint32_t from);

/* Where handing out goes on, once `id` is in use. */
uint32_t job_id_after(uint32_t next, uint32_t id);

/* Adds a job under an id that is free. */
struct job *job_add(struct session *session, uint32_t id, const struct job_settings *settings);

/* Changes the settings. Of a started job, only the live ones may differ. */
void job_configure(struct job *job, const struct job_settings *settings);

/* Carries out a command that has passed the checks. */
void job_apply(struct job *job, enum traf_command command, const char *manager);

/* Frees a job and tells no one. */
void job_free(struct job *job);

/* Sets the last error; TRAF_OK clears it. Returns whether that changed it. */
bool job_set_error(struct job *job, enum traf_code code, const char *particulars);

/* Raises the event for the last error. */
void job_announce_error(struct job *job);

/* A started job has run to its end, or has been stopped by its last error. */
void job_complete(struct job *job);
void job_fail(struct job *job);

#endif
