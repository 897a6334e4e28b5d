/* A job's health over time. Each period is judged once, here, and that one judgement gives the
 * job's health, error, alarms, totals, latest period, history and events. */
#ifndef TRAF_JOB_HEALTH_H
#define TRAF_JOB_HEALTH_H

#include "traf/job/model.h"

/* A period that is over. */
struct period_report {
    int64_t began_at;                    /* in case it never began to send */
    const struct run_counters *counters; /* NULL where no run came about */
    const struct histogram *histogram;   /* likewise */
    const struct flow_counters *flows;   /* likewise, and where it has one flow */
    struct run_error failure, trouble;
    bool troubled_since; /* the job's error is that of a later period, and must stay */
};

/* For a job that is started: its health is unknown, and its totals begin at 0. */
void health_reset(struct job *job);

/* The sums over all its runs so far, with the one in progress. */
struct run_sums health_sums(const struct job *job);

/* Judges a period. Returns whether the job has an error that is worth an event. */
bool health_judge(struct job *job, const struct period_report *report);

/* Adds a period that was cut short to the history, and judges nothing. */
void health_record_abort(struct job *job, const struct period_report *report);

#endif
