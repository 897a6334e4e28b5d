/* Saves which alarms stand, so that the next start can raise each again or clear it.
 *
 *     "alarms": {"7": {"alarms": 1, "pathDown": true, "since": 1800000000000, "host": "192.0.2.7",
 *                      "name": "london"}} */
#ifndef TRAF_JOB_ALARM_PERSIST_H
#define TRAF_JOB_ALARM_PERSIST_H

#include "traf/job/model.h"

/* Call it when a job's `alarms` or `path_down` have changed. */
void alarm_persist_note(struct job *job);

/* For a job that is being ended. */
void alarm_persist_forget(struct job *job);

/* Once the saved and the declared jobs are back. */
bool alarm_persist_restore(struct traf *traf, struct error *error);

#endif
