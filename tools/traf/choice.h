/* Which servers and jobs a command is for. A JOB is a name, a server's number for it, or "all". */
#ifndef TOOLS_TRAF_CHOICE_H
#define TOOLS_TRAF_CHOICE_H

#include "tools/traf/shell.h"

#define CHOICE_ALL "all"

/* Chooses the servers that names or patterns match, or all where `patterns` is NULL. */
bool choice_make(struct shell *shell, char *const *patterns);

static inline bool choice_is_up(const struct remote *remote)
{
    return remote->chosen && remote->state == REMOTE_UP;
}

/* Whether the server is chosen, and its job of that number is one that JOB stands for. */
bool choice_has(const struct remote *remote, unsigned number, const char *job);

/* The number of the first such job, or -1. */
int choice_number(const struct remote *remote, const char *job);

/* Fails the command unless a chosen server has the job, or with `each`, all of them. */
bool choice_check_job(struct shell *shell, const char *job, bool each);

/* Sends a request to each chosen server, or about each of those jobs. "all" leaves out the jobs to
 * which the request would mean nothing; false says that none was left. */
void choice_ask(struct shell *shell, enum ien172_opcode opcode);
bool choice_ask_jobs(struct shell *shell, const char *job, enum ien172_opcode opcode);

#endif
