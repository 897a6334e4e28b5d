/* The runs of a started job, seen from the control thread: when each begins, where it sends to, and
 * what becomes of its results. */
#ifndef TRAF_JOB_RUNNER_H
#define TRAF_JOB_RUNNER_H

#include "traf/job/run_view.h"

/* For the wheel of the runners' timers. A runner calls the module's `job_stopped` when a started
 * job has run to its end, or an error has stopped it. */
void runner_fire(struct wheel_timer *timer);

void runner_release(struct job *job);

/* Clears the results, and schedules the first run. Its errors always come later, from the loop. */
void runner_start(struct job *job);

/* For a job that has just been started: its first run does not wait to be spread among others. */
void runner_hasten(struct job *job);

/* For a job that has just been started from the saved state. If it never ends, it now outlives any
 * failure. If it makes one run, that is tried again for some minutes until traffic has passed. */
void runner_resume(struct job *job);

/* Ends the run in progress, if any, and begins no other. */
void runner_stop(struct job *job);

/* For one of many jobs that runner_stop is about to get, in this turn of the loop: lets their runs
 * stop side by side. False where there is no run, or it has been asked already. */
bool runner_prepare_stop(struct job *job);

/* Writes the address that the host stood for in the latest run, if there is one. */
bool runner_address(const struct job *job, char out[ADDRESS_TEXT_SIZE]);

/* False for a started job whose address is no longer an allowed target. */
bool runner_may_send(const struct job *job, struct error *error);

/* Fails a started job whose address is no longer an allowed target. */
void runner_check_target(struct job *job);

#endif
