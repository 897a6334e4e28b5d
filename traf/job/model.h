/* The data that the files of this folder share: the module's instance, its sessions and its jobs.
 * All of it belongs to the control thread. */
#ifndef TRAF_JOB_MODEL_H
#define TRAF_JOB_MODEL_H

#include <sys/queue.h>

#include "traf/engine/engine.h"
#include "traf/job/ien172_states.h"
#include "traf/job/results.h"
#include "tree/module.h"
#include "tree/rows.h"

#define JOBS_MAX 65536
#define JOB_NAME_MAX 63
#define ID_RANGE .min = 1, .max = INT32_MAX /* of a column that holds an id */
#define SESSION_PERMANENT 1                 /* the id of the session that always exists */
#define SESSIONS_MAX 4096
#define SESSION_OWNER_SIZE (ADDRESS_TEXT_SIZE + 16)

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

/* Outside traf/job/, read any member and write only tcp_state. */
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

enum runner_stage {
    RUNNER_IDLE, /* not started, or between runs */
    RUNNER_DUE,
    RUNNER_FINDING, /* the host's address, or the carrier's descriptor */
    RUNNER_RUNNING,
};

/* The runs of a started job; see runner.h. */
struct runner {
    enum runner_stage stage;
    void (*stopped)(struct job *job, bool failed);
    struct event *timer;
    int64_t next_run_at;
    int64_t retry_until;                /* of a resumed job; see runner_resume */
    int64_t delay;                      /* of the first packet of the next run */
    int64_t earlier_sent, earlier_lost; /* in the other runs since the start */

    /* The run in progress, or the last. */
    uint32_t number;
    int64_t began_wall;
    bool troubled;
    struct lookup *lookup;
    struct address peer;
    struct carrier_link link;
    bool link_open;
    struct run *run;
    unsigned version; /* of the counters that the job's results show */
    uint16_t tcp_state;
    char *histogram;             /* as text, once the run is over */
    struct run_counters *judged; /* of an endless run, at its last judgement */
};

/* Outside traf/job/, read the first group of members and write only user_data. */
struct job {
    struct job_settings settings; /* first, so that the setting columns can read a job */
    struct tree_link link;
    LIST_ENTRY(job) in_session;
    struct session *session;
    uint32_t id;
    enum job_state state;
    enum traf_code error_code;
    char *last_error; /* it starts with the text of error_code; NULL for none */
    bool awaits_reset;
    void *user_data;

    char name[JOB_NAME_MAX + 1]; /* of a job that the configuration declares */
    unsigned alarms;             /* enum alarm */
    uint32_t history_count;
    struct job_results results;
    struct runner runner;
};

/* The instance of traf_module. */
struct traf {
    struct event_base *loop;
    struct tree *tree;
    struct resolver *resolver;
    struct traf_config *config;
    struct engine *engine;

    struct tree_rows sessions, jobs, history;
    uint32_t next_session_id, next_job_id;
    size_t started_jobs, repeating_jobs;

    /* What the transaction in progress has prepared to create. */
    size_t planned_jobs;
    uint32_t planned_next_id;

    uint32_t saved_next_id; /* the state file already reserves the ids below this */
    json_t *unsaved;        /* the ids of persistent jobs that have stopped by themselves */
    struct event *saver;
};

static inline struct traf *job_traf(const struct job *job)
{
    return job->session->traf;
}

static inline struct job *job_find(const struct traf *traf, uint32_t id)
{
    return tree_rows_find_number(&traf->jobs, id);
}

static inline struct session *session_find(const struct traf *traf, uint32_t id)
{
    return tree_rows_find_number(&traf->sessions, id);
}

#endif
