/* The options of job add and job run. Each setting of the job table is one, under its own name. */
#ifndef HEMPCTL_JOB_OPTIONS_H
#define HEMPCTL_JOB_OPTIONS_H

#include "tools/hempctl/command.h"
#include "tree/node.h"

/* First called while there is one thread. */
const struct command_option *job_options(void);

/* Whether a column of the job table is something that a manager chooses. */
bool job_is_setting(const struct tree_node *column);

/* The leaves of the job that the call describes, which the caller frees; or NULL. */
char *job_options_leaves(struct task *task);

#endif
