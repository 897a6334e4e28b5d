/* The runs of a started job, seen from the control thread: when each begins, where it sends to, and
 * what becomes of its results. */
#ifndef TRAF_JOB_RUNNER_H
#define TRAF_JOB_RUNNER_H

#include "traf/probes/carrier.h"

struct job;
struct run_listener;

enum runner_stage {
    RUNNER_IDLE, /* not started, or between runs */
    RUNNER_DUE,
    RUNNER_FINDING, /* the host's address, or the probe's descriptor */
    RUNNER_RUNNING,
};

struct runner {
    enum runner_stage stage;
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
    struct probe_link probe_link;
    bool probe_open;
    struct run *run;
    unsigned version; /* of the counters that the job's results show */
    uint16_t tcp_state;
    char *histogram;             /* as text, once the run is over */
    struct run_counters *judged; /* of an endless run, at its last judgement */
};

extern const struct run_listener runner_listener;

void runner_init(struct job *job);
void runner_release(struct job *job);

/* Clears the results, and begins the first run on the loop's next turn. */
void runner_start(struct job *job);

/* For a job that has just been started from the saved state. The network may not be up yet, so for
 * some minutes a run that fails before any traffic has passed is tried again. */
void runner_resume(struct job *job);

/* Ends the run in progress, if any, and begins no other. */
void runner_stop(struct job *job);

/* For one of many jobs that runner_stop is about to get, in this turn of the loop: lets their runs
 * stop side by side. False where there is no run, or it has been asked already. */
bool runner_prepare_stop(struct job *job);

/* Brings the job's results up to date. */
void runner_refresh(struct job *job);

/* Writes the histogram of round trips as text, which is empty where there is none. */
void runner_histogram(const struct job *job, char *out, size_t size);

/* Takes notice of new thresholds. */
void runner_watch(struct job *job);

/* Fails a started job whose address is no longer an allowed target. */
void runner_check_target(struct job *job);

#endif
