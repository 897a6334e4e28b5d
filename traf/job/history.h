/* The results of past runs: one table for all jobs, by job and run. */
#ifndef TRAF_JOB_HISTORY_H
#define TRAF_JOB_HISTORY_H

#include "traf/job/model.h"

#define HISTORY_TOTAL_MAX 100000 /* past this, a job's new run takes the place of its oldest */

struct past_run {
    struct tree_link link;
    uint32_t job;
    uint32_t number;
    int64_t began_wall;
    char *error; /* or NULL */
    struct job_results results;
};

struct tree_rows history_rows(void);

/* Records the job's latest run. */
void history_add(struct job *job);

/* Forgets a job's oldest runs until it has at most `keep`. */
void history_trim(struct job *job, uint32_t keep);

#endif
