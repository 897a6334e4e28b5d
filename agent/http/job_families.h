/* The families of series that each job has. Those that prometheus/snmp.yml has too mean the same.
 */
#ifndef AGENT_HTTP_JOB_FAMILIES_H
#define AGENT_HTTP_JOB_FAMILIES_H

#include <stddef.h>

enum family_form {
    FORM_JOB,       /* a column of traf.jobs */
    FORM_LATEST,    /* one of traf.latest */
    FORM_UP,        /* 0 or 1, from the health */
    FORM_STATES,    /* a series for each label of the column, of which one is 1 */
    FORM_INFO,      /* 1, with the column as a label */
    FORM_HISTOGRAM, /* the column is its count */
};

struct job_family {
    const char *name;
    enum family_form form;
    const char *column;
    const char *help;
};

extern const struct job_family job_families[];
extern const size_t job_family_count;

#endif
