/* A job's row, laid out for people. */
#ifndef HEMPCTL_JOB_REPORT_H
#define HEMPCTL_JOB_REPORT_H

#include <stdio.h>

#include "hemp/client/hemp.h"

enum job_report {
    JOB_REPORT_RESULTS,
    JOB_REPORT_ALL, /* with its settings, state vector and histogram */
};

/* `latest` is the job's row of traf.latest, or NULL. */
void job_report_print(FILE *out, const struct hemp_item *job, const struct hemp_item *latest,
                      enum job_report extent);

#endif
