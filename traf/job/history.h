/* The rows of traf.history, by job and period, and of traf.latest, by job. */
#ifndef TRAF_JOB_HISTORY_H
#define TRAF_JOB_HISTORY_H

#include "traf/job/model.h"

#define HISTORY_TOTAL_MAX 100000 /* past this, a job's new row takes the place of its oldest */

struct tree_rows history_rows(void);
struct tree_rows latest_rows(void);

/* Adds a copy of a row, less its histogram, to the job's history. */
void history_add(struct job *job, const struct period_row *row);

/* Forgets a job's oldest rows until it has at most `keep`. */
void history_trim(struct job *job, uint32_t keep);

/* Takes over a row as the job's latest period. NULL leaves it none. */
void latest_set(struct job *job, struct period_row *row);

void period_row_free(struct period_row *row);

#endif
