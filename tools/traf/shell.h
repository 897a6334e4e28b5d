/* What all of the user program shares: its servers and definitions, its output and its waiting.
 * Whenever it waits, for a key, a line or a reply, the event loop runs, so servers are heard. */
#ifndef TOOLS_TRAF_SHELL_H
#define TOOLS_TRAF_SHELL_H

#include <event2/event.h>

#include "base/textfile.h"
#include "tools/traf/definition.h"

struct shell {
    struct event_base *loop;
    struct resolver *resolver;
    struct editor *editor; /* NULL without a terminal */
    struct remote **remotes;
    size_t remote_count;
    struct definitions definitions;

    const struct text_line *line; /* of the file's command that is running, or NULL */
    unsigned depth;               /* of files within files */
    enum status status;           /* of the command that is running, or the last */
    const char *awaited_job;      /* what "wait" waits for, while it does */
    bool lost_server;
    bool quitting;
    int signal; /* one that asks us to stop, until it has been obeyed */
};

/* A line on standard output, escaped, and above any line that is being typed. */
void shell_say(struct shell *shell, const char *format, ...) PRINTF_LIKE(2, 3);

/* The same on standard error, with the file and line of the running command. */
void shell_warn(struct shell *shell, const char *format, ...) PRINTF_LIKE(2, 3);

/* Warns, makes the running command fail with that status, and is false. */
#define shell_fail(shell, why, ...)                                                                \
    ((shell)->status = (why), shell_warn((shell), __VA_ARGS__), error_false())

/* Runs the loop until `ready` says so, and then is true, or until the deadline. */
bool shell_wait(struct shell *shell, bool (*ready)(const struct shell *, const void *),
                const void *context, int64_t deadline);

/* As read(2), with the loop running meanwhile. A signal gives -1. */
ssize_t shell_read(struct shell *shell, int fd, void *data, size_t size);

#endif
