/* The results of a job's latest run, as managers read them. Those of a run in progress are worked
 * out from its published counters when they are first read, and only one job's are held. */
#ifndef TRAF_JOB_RUN_VIEW_H
#define TRAF_JOB_RUN_VIEW_H

#include "traf/job/model.h"

/* They last until another job's are read, and do not change until runner_refresh. */
const struct job_results *runner_results(const struct job *job);
void runner_refresh(const struct job *job);

/* The bits of enum traf_tcp_bit. */
uint16_t runner_tcp_state(const struct job *job);

/* Writes the histogram of round trips as text, which is empty where there is none. */
void runner_histogram(const struct job *job, char *out, size_t size);

/* Has a period's results read in place of the run's, until it is called with NULL. */
void runner_pin_results(const struct job *job, const struct job_results *results);

/* The path is down. A run that is over, and measured no loss, then has lost all. */
void runner_note_down(struct job *job);

/* Keeps the results of a run that has ended or never came about, and lets go of the run. */
void runner_keep_results(struct job *job);
void runner_forget_results(struct job *job);

#endif
