/* Thresholds on loss, delay, jitter and a certificate's days, and their events. */
#ifndef TRAF_JOB_ALARMS_H
#define TRAF_JOB_ALARMS_H

#include "traf/job/model.h"

enum alarm {
    ALARM_LOSS = 1 << 0,
    ALARM_DELAY = 1 << 1,
    ALARM_JITTER = 1 << 2,
    ALARM_CERTIFICATE = 1 << 3,
    ALARMS_ALL = ALARM_LOSS | ALARM_DELAY | ALARM_JITTER | ALARM_CERTIFICATE,
};

/* The alarms that stand after a period. */
unsigned alarms_after(const struct job *job, enum outcome outcome,
                      const struct job_results *results);

/* Raises an event for each of the job's alarms that differs from `before`, or is inherited. */
void alarms_announce(struct job *job, unsigned before, const struct job_results *results);

/* Clears each alarm of a job that no period will judge. `why` follows "the loss alarm is over". */
void alarms_clear(struct job *job, const char *why);

#endif
