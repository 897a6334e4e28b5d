/* The end of a job that lasts only as long as its command. */
#ifndef HEMPCTL_JOB_OUTCOME_H
#define HEMPCTL_JOB_OUTCOME_H

#include "tools/hempctl/command.h"

/* `job` is its row as last read. */
bool job_stop_if_started(struct task *task, uint32_t id, const struct hemp_item *job);

/* Fails, with the cause, unless traffic got through. `latest` may be NULL. */
bool job_judge(struct task *task, const struct hemp_item *job, const struct hemp_item *latest,
               bool interrupted);

/* Removes the job, and returns `done` with the task's error as it was, unless that fails. */
bool job_end_after(struct task *task, uint32_t id, bool done);

#endif
