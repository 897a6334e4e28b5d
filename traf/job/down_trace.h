/* The trace that a job with traceOnDown makes when its path goes down. It is a short run beside the
 * job's own, and leaves its hops under the job's id. */
#ifndef TRAF_JOB_DOWN_TRACE_H
#define TRAF_JOB_DOWN_TRACE_H

#include "traf/job/model.h"

void down_traces_open(struct traf *traf);

/* The job has gone down. Its trace begins now, or once there is room. */
void down_trace_ask(struct job *job);

/* The job is up again, so a trace that has not begun would show nothing. */
void down_trace_withdraw(struct job *job);

/* Stops it, if there is one. */
void down_trace_stop(struct job *job);

/* The same, unless its address is still an allowed target. */
void down_trace_check_target(struct job *job);

#endif
