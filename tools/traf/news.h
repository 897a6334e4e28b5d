/* Puts what servers say into words. */
#ifndef TOOLS_TRAF_NEWS_H
#define TOOLS_TRAF_NEWS_H

#include "tools/traf/shell.h"

#define NEWS_TEXT_SIZE (IEN172_TEXT_MAX + 8)

/* The `hear` of a struct remotes, with the shell as its context. An error in reply to a request
 * makes the running command fail. */
remote_hear_fn news_hear;

/* The command that sends a request's opcode. */
const char *news_command(enum ien172_opcode opcode);

/* A server's string, with the memo's code in front where it has one. Returns `out`. */
char *news_label(const char *text, char out[NEWS_TEXT_SIZE]);

#endif
