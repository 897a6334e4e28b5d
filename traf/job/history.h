/* The rows of traf.history, by job and period, and of traf.latest, by job. They are kept packed. */
#ifndef TRAF_JOB_HISTORY_H
#define TRAF_JOB_HISTORY_H

#include "traf/job/model.h"

#define HISTORY_ROWS_MAX 100000000 /* that `traf max-history` may allow */

/* One period of a job. Times are by the wall clock. */
struct period_record {
    int64_t began_wall, ended_wall;
    enum health health;
    const char *error;           /* or NULL */
    const char *histogram;       /* in traf.latest alone, or NULL */
    const struct spread *spread; /* likewise; latest_spread reads it back */
    struct job_results results;
};

struct period_row {
    struct tree_link link;
    uint32_t job;
    uint32_t number;
    uint8_t packed[];
};

struct tree_rows history_rows(void);
struct tree_rows latest_rows(void);

/* What a row holds. It lasts until the next call of any function here. */
const struct period_record *period_row_read(const struct period_row *row);

/* The spread of the job's latest period; empty where none was counted. */
struct spread latest_spread(const struct job *job);

/* Adds the job's newest period to its history, which has no histograms. With `is_latest` it becomes
 * the job's latest period too. */
void history_add(struct job *job, const struct period_record *record, bool is_latest);

/* Forgets a job's oldest rows until it has at most `keep`. */
void history_trim(struct job *job, uint32_t keep);

/* Leaves the job no latest period. */
void latest_clear(struct job *job);

#endif
