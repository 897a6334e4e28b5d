/* The options of job run, add and set. Each setting of the job table is one, under its own name. */
#ifndef HEMPCTL_JOB_OPTIONS_H
#define HEMPCTL_JOB_OPTIONS_H

#include "tools/hempctl/command.h"
#include "tools/hempctl/draft.h"
#include "tree/node.h"

/* Those of job run, add and set. Each is first called while there is one thread. */
const struct command_option *job_options(void);
const struct command_option *job_add_options(void);
const struct command_option *job_set_options(void);

/* Whether a column of the job table is something that a manager chooses. */
bool job_is_setting(const struct tree_node *column);

/* Writes one setting as the user typed it, or fails with the name of its option. */
bool job_options_add(struct task *task, struct draft *draft, const char *column, const char *text);

/* Reads the words of ping and trace: a host, and perhaps -4 or -6. `family` is NULL unless one of
 * those or --family is given. */
bool job_options_host(struct task *task, const char **host, const char **family);

/* The leaves that the call's options and `host` give, which the caller frees; or NULL. `host` may
 * be NULL. */
char *job_options_leaves(struct task *task, const char *host);

#endif
