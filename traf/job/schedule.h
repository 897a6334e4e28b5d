/* When the runs of a started job are due. Jobs that start together are spread out, so that they do
 * not all send, or need a socket, at the same moment. */
#ifndef TRAF_JOB_SCHEDULE_H
#define TRAF_JOB_SCHEDULE_H

#include "traf/job/model.h"

/* For a job that is about to count as started. */
void schedule_start(struct job *job);

/* The run that was due has begun. A job that repeats is then due again in one interval. */
void schedule_advance(struct job *job);

/* Makes the next run due at an instant, or now if that has passed. */
void schedule_set(struct job *job, int64_t due_at);

#endif
