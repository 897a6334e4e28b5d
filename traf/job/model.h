/* The data that the files of this folder share: the module's instance, its sessions and its jobs.
 * All of it belongs to the control thread. */
#ifndef TRAF_JOB_MODEL_H
#define TRAF_JOB_MODEL_H

#include <sys/queue.h>

#include "traf/engine/engine.h"
#include "traf/job/ien172_states.h"
#include "traf/job/results.h"
#include "traf/stats/judgement.h"
#include "tree/module.h"
#include "tree/rows.h"

#define JOBS_MAX 1000000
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
    bool suspended;     /* it is out of service, and cannot start */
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

/* When a started job's runs begin; see schedule.h. */
struct schedule {
    int64_t due_at;   /* of the run that has yet to begin, or CLOCK_NEVER */
    int64_t due_wall; /* the same by the wall clock, or 0 */
    int64_t phase;    /* what the second run of a repeating job is due at */
    int64_t delay;    /* of a run's first packet, after `due_at` */
};

/* The runs of a started job; see runner.h. */
struct runner {
    struct wheel_timer timer;
    struct schedule schedule;
    int64_t resumed_at; /* from the saved state; 0 if anything else started it */

    /* The run in progress, or the last. */
    int64_t began_at;
    struct lookup *lookup;
    struct job_link *link; /* NULL until it has used a carrier */
    struct run *run;
    struct kept_run *kept; /* once the run is over */
    struct address peer;
    uint32_t number;
    uint8_t stage;     /* enum runner_stage */
    bool winding_down; /* its host has another address now */
};

/* The results that are summed over a job's runs. */
#define SUMMED_RESULTS(X)                                                                          \
    X(sent) X(received) X(lost) X(late) X(dropped) X(missed) X(unsent) X(rtt_sum)

struct run_sums {
#define SUM_MEMBER(name) int64_t name;
    SUMMED_RESULTS(SUM_MEMBER)
};

/* What has been counted since a job was last started. */
struct job_totals {
    int64_t since_wall;      /* 0 before its first start */
    struct run_sums earlier; /* over the runs before the latest */
    int64_t periods, periods_down, periods_unknown;
    int64_t outages;
    int64_t down_time;  /* in nanoseconds */
    int64_t down_until; /* the end of the time that is counted, while it is down; else 0 */
};

/* Outside traf/job/, read the first group of members and write only user_data. */
struct job {
    struct job_settings settings; /* first, so that the setting columns can read a job */
    struct tree_link link;
    LIST_ENTRY(job) in_session;
    struct session *session;
    uint32_t id;
    enum job_state state;
    char *last_error; /* it starts with the text of error_code; NULL for none */
    void *user_data;
    enum traf_code error_code;
    bool awaits_reset;

    bool declared;   /* by the configuration file */
    bool unreadable; /* it stands in for a saved record that could not be read */
    bool path_down;  /* pathDown was raised, and pathUp has not followed */
    struct tree_link by_name;
    struct runner runner;

    uint32_t announced_error; /* a checksum of the last error that raised an event, or 0 */
    enum health health;
    int64_t health_since_wall;
    int64_t alarm_since_wall; /* 0 while no alarm stands, and the path is not down */
    uint8_t alarms;           /* enum alarm */
    /* What stood before the agent restarted, and has not been raised again or cleared. */
    uint8_t inherited_alarms;
    bool inherited_path_down;
    uint8_t counted_health; /* in the summary */
    bool counted_alarmed;
    bool was_answered; /* in any period since it was started */
    bool in_outage;    /* it has been down, and no reply has come since */
    struct job_totals totals;
    struct delay_buckets *delays; /* of the runs that are over, or NULL */
    struct period_row *latest;    /* or NULL */
    uint32_t period_number, history_count;
};

/* The results of one job's run in progress, worked out when they are read; see runner.h. */
struct shown_results {
    const struct job *job; /* or NULL */
    bool pinned;           /* they are a period's, for the length of an event */
    struct job_results results;
    uint16_t tcp_state;
};

/* Keeps an index of its own of the jobs that have a name. A job is removed before its name or its
 * protocol changes, and added again after. */
struct name_watcher {
    void (*added)(struct name_watcher *watcher, struct job *job);
    void (*removed)(struct name_watcher *watcher, struct job *job);
};

/* The same for every job, with a name or not. */
struct job_watcher {
    void (*added)(struct job_watcher *watcher, struct job *job);
    void (*removed)(struct job_watcher *watcher, struct job *job);
};

struct period_record;

/* Hears of each period, before it becomes the job's latest or changes `in_outage`. The histogram
 * may be NULL. */
struct period_watcher {
    void (*ended)(struct period_watcher *watcher, const struct job *job,
                  const struct period_record *record, const struct histogram *histogram);
};

/* See down_trace.h. */
struct down_traces {
    struct tree_rows all;
    TAILQ_HEAD(, down_trace) waiting;
    size_t running;
    struct event *launcher;
};

/* The instance of traf_module. */
struct traf {
    struct event_base *loop;
    struct tree *tree;
    struct resolver *resolver;
    struct traf_config *config;
    struct engine *engine;
    struct wheel *timers; /* the runners' */
    void (*job_stopped)(struct job *job, bool failed);
    struct name_watcher *name_watcher;     /* or NULL */
    struct job_watcher *job_watcher;       /* or NULL */
    struct period_watcher *period_watcher; /* or NULL */
    bool counts_delays;                    /* see delay_buckets.h; set it before any job has run */
    bool keeps_spread; /* of each latest period; set it before any job has run */
    struct shown_results shown;
    int64_t history_max; /* rows of all jobs; 0 for the default */

    struct tree_rows sessions, jobs, names, history, latest, flows, traces, hops;
    struct down_traces down_traces;
    uint32_t next_session_id, next_job_id;
    size_t started_jobs, repeating_jobs, alarmed_jobs;
    size_t jobs_by_health[HEALTH_DOWN + 1]; /* of the started ones; the first has no meaning */
    size_t burst;     /* how many repeating jobs have just been started together */
    int64_t burst_at; /* when the last of them was */

    /* What the transactions in progress have prepared to create. */
    size_t planned_jobs;
    uint32_t planned_next_id;

    /* Saving; see job_persist.h. */
    uint32_t saved_next_id;  /* the state file already reserves the ids below this */
    uint32_t saving_next_id; /* the same once a write under way is over, or 0 */
    json_t *stopped_ids;     /* of persistent jobs that have stopped by themselves */
    json_t *behind;          /* changes that wait for the write before them */
    bool writing_behind;
    struct event *saver;
    struct tree_waiter saver_waiter;
    json_t *declared_ids;     /* {name: id}, saved for names that have no job now */
    json_t *declared_changes; /* to those that are saved, or NULL */
};

static inline struct traf *job_traf(const struct job *job)
{
    return job->session->traf;
}

/* Whether the job's runs of this type count the spread of their delays. */
static inline bool job_counts_spread(const struct job *job, const struct probe_type *type)
{
    return job_traf(job)->keeps_spread && type->spread_of;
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
