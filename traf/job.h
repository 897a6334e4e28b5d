/* Jobs: their states and commands. A started job makes one run, or one in each interval. The tree
 * and the IEN 172 port both work through these functions, on the control thread. */
#ifndef TRAF_JOB_H
#define TRAF_JOB_H

#include "traf/figures.h"
#include "traf/probe.h"
#include "traf/session.h"
#include "traf/threshold.h"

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
    struct thresholds thresholds;

    /* The run in progress, or the last. */
    struct event *timer;
    int64_t next_run_at;
    int64_t stagger; /* by which the second run is put off */
    bool running;
    bool troubled; /* this run has had an error */
    uint32_t run_number;
    int64_t run_began_wall;
    struct lookup *lookup;
    struct address peer;
    struct probe_link probe_link;
    bool probe_open;
    struct run *run;
    unsigned version; /* of the run's tally that the figures show */
    struct figures figures;
    char *histogram;
    uint16_t tcp_state;
    int64_t sends_until;

    int64_t earlier_sent, earlier_lost; /* by the other runs since the start */
    uint32_t history_count;
};

/* Defines a job in a session with a user, from settings_default() and a host. On a refusal it
 * returns NULL; the fault is TREE_LIMIT, with the text of s12, where there are too many jobs. */
struct job *job_define(struct session *session, const struct job_settings *settings,
                       struct tree_refusal *refusal);

/* Starts, aborts, ends or resets a job. TRAF_END frees it. `manager` names who asks, and is NULL for
 * the session's own user. A refusal from the table has that error's text, and a start before the
 * reset j15's. A run's own errors always come later, from the event loop. */
bool job_command(struct job *job, enum traf_command command, const char *manager,
                 struct tree_refusal *refusal);

/* Section 4.3.2. */
void job_vector(struct job *job, uint8_t out[JOB_VECTOR_SIZE]);

#endif
