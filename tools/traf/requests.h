/* The commands that talk to servers. Each is the `run` of a struct command, and goes to the chosen
 * servers all at once. */
#ifndef TOOLS_TRAF_REQUESTS_H
#define TOOLS_TRAF_REQUESTS_H

#include "tools/traf/shell.h"

typedef void request_fn(struct shell *shell, char *const *words, enum ien172_opcode opcode);

request_fn request_connect, request_disconnect, request_session, request_status;
request_fn request_assign, request_run, request_wait;

/* These two send the opcode: with no argument, and about a job. */
request_fn request_plain, request_job;

/* What may follow "session", ended by NULL. */
extern const char *const session_verbs[];

/* The definition of that name. Without one, the command fails. */
struct definition *request_definition(struct shell *shell, const char *name);

#endif
