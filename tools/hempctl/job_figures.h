/* The few figures of a run or a period that lists of jobs show. */
#ifndef HEMPCTL_JOB_FIGURES_H
#define HEMPCTL_JOB_FIGURES_H

#include "tools/hempctl/job_status.h"
#include "tools/hempctl/listing.h"

#define NO_FIGURE (-1)
#define FIGURE_COLUMNS "health sent unsent received loss rttMean jitter certificateDays"

/* What the functions below need of a job, besides its id, state and lastError. */
#define JOB_FIGURE_COLUMNS FIGURE_COLUMNS " " JOB_KIND_COLUMNS

struct figures {
    int64_t job, health, sent, unsent, received, loss, rtt_mean, jitter, certificate_days;
};

/* Prints a listing of traf.jobs, after reading the latest periods of the jobs that it selects. It
 * takes the listing's context for those. */
bool job_figures_list(struct task *task, struct listing *listing);

/* For a cell of that listing. A job that monitors shows its latest period, never the run that is
 * in progress. */
struct figures job_figures(const struct listing_cell *cell);

/* The job's error, or else that nothing gets through, or NULL. */
const char *job_figures_cause(const struct listing_cell *cell);

#endif
