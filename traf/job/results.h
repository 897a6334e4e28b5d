/* The results of a run: those that all probe types have, and its type's own. */
#ifndef TRAF_JOB_RESULTS_H
#define TRAF_JOB_RESULTS_H

#include "traf/job/settings.h"

struct job_results {
    const struct probe_type *type; /* NULL until there has been a run */
    struct run_results common;
    size_t own_count;               /* 0 where nothing has been counted */
    int64_t own[PROBE_RESULTS_MAX]; /* one value for each of type->results */
};

/* Nothing measured. */
struct job_results results_none(void);

/* Replaces the results by those of some counters, which are of the settings' probe type, or NULL
 * where nothing has been counted. The histogram may be NULL too. */
void results_read(struct job_results *results, const struct job_settings *settings,
                  const struct run_counters *counters, const struct histogram *histogram);

/* Sets `mos` from the loss and the round trip, for a job with a codec. */
void results_score_voice(struct run_results *results, const struct job_settings *settings);

/* The type's own result with that column number, or NOT_MEASURED. */
int64_t results_own(const struct job_results *results, uint32_t number);

#endif
