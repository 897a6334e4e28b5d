/* Reads what job_persist.c has saved. */
#ifndef TRAF_JOB_JOB_RESTORE_H
#define TRAF_JOB_JOB_RESTORE_H

#include "traf/job/model.h"

/* Brings the saved jobs back, and starts those that were started. */
bool restore_jobs(struct traf *traf, struct error *error);

#endif
