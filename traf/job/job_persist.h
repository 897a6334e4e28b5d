/* What traf keeps in the agent's state: persistent jobs, the ids of declared jobs, and how far ids
 * have got.
 *
 *     "jobs": {"7": {"session": 1, "state": "started", "host": "192.0.2.7", "rate": 100}}
 *     "declaredJobs": {"london": 3}
 *     "traf": {"nextJobId": 1008}
 *
 * A job's record has the settings that differ from their defaults, under the tree's names. So a
 * default can never change. */
#ifndef TRAF_JOB_JOB_PERSIST_H
#define TRAF_JOB_JOB_PERSIST_H

#include "traf/job/model.h"
#include "tree/txn.h"

#define JOBS_SECTION "jobs"
#define DECLARED_SECTION "declaredJobs"
#define IDS_SECTION "traf"
#define IDS_KEY "nextJobId"

/* The names of the states, in records and in the job table. */
extern const struct tree_label job_states[];

/* For a transaction's prepare. */
void persist_keep(struct tree_txn *txn, uint32_t id, uint32_t session, enum job_state state,
                  const struct job_settings *settings);
void persist_forget(struct tree_txn *txn, uint32_t id);

/* A job has stopped by itself. If it is persistent, that is saved soon. */
void persist_note_state(struct job *job);

/* Saves a record under a job's id soon, and has no one wait for that. NULL forgets it. */
void persist_behind(struct traf *traf, const char *section, uint32_t id, json_t *record);

/* Call it after adding a job. It keeps the saved reserve of ids well ahead of those in use. */
void persist_reserve_ids(struct traf *traf);

/* For a transaction that hands out the ids below `next`: saves them with it if the reserve is used
 * up, so that none is handed out again after a crash. */
void persist_claim_ids(const struct traf *traf, struct tree_txn *txn, uint32_t next);

/* The id that a declared job had before, or 0. */
uint32_t persist_declared_id(const struct traf *traf, const char *name);

/* A declared job has been added, or is about to be freed. Its id is kept for its name until a
 * configuration has been applied that lacks the name. */
void persist_declared_added(const struct job *job);
void persist_declared_ended(const struct job *job);

/* Once a configuration has been applied: forgets a slice of the ids that no job has taken up, and
 * returns whether more are left. The last call saves the changes. */
bool persist_declared_settle(struct traf *traf);

/* Call the first before any job is added. The second saves what is left to save. */
void persist_open(struct traf *traf);
void persist_close(struct traf *traf);

#endif
