/* A job's row, laid out for people. */
#ifndef HEMPCTL_JOB_REPORT_H
#define HEMPCTL_JOB_REPORT_H

#include "hemp/client/hemp.h"
#include "tools/hempctl/words.h"

enum job_report {
    JOB_REPORT_RESULTS,
    JOB_REPORT_ALL, /* with its settings, state vector and histogram */
};

void job_report_print(FILE *out, const struct hemp_item *job, enum job_report extent);

/* The thresholds that are crossed, such as "loss, jitter", or NULL. */
const char *job_report_alarms(const struct hemp_item *job, char out[WORDS_SIZE]);

#endif
