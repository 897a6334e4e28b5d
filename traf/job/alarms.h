/* Thresholds on loss, delay and jitter, with hysteresis. */
#ifndef TRAF_JOB_ALARMS_H
#define TRAF_JOB_ALARMS_H

#include "traf/job/model.h"

enum alarm {
    ALARM_LOSS = 1 << 0,
    ALARM_DELAY = 1 << 1,
    ALARM_JITTER = 1 << 2,
};

bool threshold_any(const struct job_settings *settings);

/* Whether an alarm is on after one more value, which may be NOT_MEASURED. A threshold of 0 is off,
 * and `hysteresis` is in percent of the threshold. */
bool threshold_alarm(bool on, int64_t value, uint32_t threshold, uint32_t hysteresis);

/* Holds results against a job's thresholds, and raises an event for each alarm that changes. */
void alarms_review(struct job *job, const struct run_results *results);

#endif
