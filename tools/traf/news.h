/* Puts what servers say into words. */
#ifndef TOOLS_TRAF_NEWS_H
#define TOOLS_TRAF_NEWS_H

#include "traf/ien172/user.h"

#define NEWS_TEXT_SIZE (IEN172_TEXT_MAX + 8)

/* The `hear` of a struct user whose context is a struct remote. An error in reply to a request
 * makes the running command fail. */
void news_hear(void *context, const struct ien172_message *message, const struct user_job *job,
               bool asked);

/* The command that sends a request's opcode. */
const char *news_command(enum ien172_opcode opcode);

/* A server's string, with the memo's code in front where it has one. Returns `out`. */
char *news_label(const char *text, char out[NEWS_TEXT_SIZE]);

#endif
