/* A job's name in place of its id. Each agent is asked, since each has its own id for a name. */
#ifndef HEMPCTL_JOB_NAMES_H
#define HEMPCTL_JOB_NAMES_H

#include "tools/hempctl/command.h"

/* Sets `id` to that of the job with the name, or to 0. False where the agent could not be asked. */
bool job_name_find(struct task *task, const char *name, uint32_t *id);

/* Sets the task's error for a name that no job has, and is false. */
bool job_name_unknown(struct task *task, const char *name);

/* A word is an id if it is all digits, and else a name. */
bool job_word_is_id(const char *word);

/* Reads the call's first word. */
bool job_given(struct task *task, uint32_t *id);

#endif
