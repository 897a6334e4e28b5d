/* Jobs: their states and commands. A started job makes one run, or one in each interval. The tree
 * and the IEN 172 port both work through these functions, on the control thread. */
#ifndef TRAF_JOB_JOB_H
#define TRAF_JOB_JOB_H

#include "traf/job/model.h"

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

enum tree_row_status job_row_status(const struct job *job);

/* The rest is for traf/job/ itself. */

/* Whether a job with these settings may be defined or started as the agent is now configured. */
bool job_check(const struct traf *traf, const struct job_settings *settings,
               struct tree_refusal *refusal);

/* Whether there is room for `more` jobs. */
bool job_check_room(const struct traf *traf, size_t more, struct tree_refusal *refusal);

/* Whether the table, and a pending error, allow a command. */
bool job_check_command(const struct job *job, enum traf_command command,
                       struct tree_refusal *refusal);

/* Whether a job may start in a session that is in this state. */
bool job_check_session(uint32_t id, enum session_state state, struct tree_refusal *refusal);

/* The id to hand out next. No job has it, and no transaction has planned one with it. */
uint32_t job_next_id(const struct traf *traf);

/* What the next id to hand out becomes, from `next`, once a job has `id`. */
uint32_t job_id_after(uint32_t next, uint32_t id);

/* Adds a job under an id that is free. `declared` is for those of the configuration file. */
struct job *job_add(struct session *session, uint32_t id, const struct job_settings *settings,
                    bool declared);

/* Changes the settings. Of a started job, only the live settings may differ. */
void job_configure(struct job *job, const struct job_settings *settings);

/* Moves a job that is not started to another session. */
void job_move(struct job *job, struct session *session);

/* Carries out a command that has passed the checks. */
void job_apply(struct job *job, enum traf_command command, const char *manager);

/* A started job has run to its end, or an error has stopped it. */
void job_stopped(struct job *job, bool failed);

/* Frees a job and tells no one. */
void job_free(struct job *job);

#endif
