/* Output, the outcome of the running command, and waiting. Whenever the program waits, for a key,
 * a line or a reply, the event loop runs, so servers are heard. */
#ifndef TOOLS_TRAF_CONSOLE_H
#define TOOLS_TRAF_CONSOLE_H

#include "base/textfile.h"
#include "tools/traf/editor.h"

struct console {
    struct event_base *loop;
    struct editor *editor;        /* NULL without a terminal */
    const struct text_line *line; /* of the file's command that is running, or NULL */
    enum status status;           /* of the command that is running, or the last */
    int signal;                   /* one that asks us to stop, until it has been obeyed */
};

/* A line on standard output, escaped, and above any line that is being typed. */
void console_say(struct console *console, const char *format, ...) PRINTF_LIKE(2, 3);

/* The same on standard error, with the file and line of the running command. */
void console_warn(struct console *console, const char *format, ...) PRINTF_LIKE(2, 3);

/* Warns, makes the running command fail with that status, and evaluates to false. */
#define console_fail(console, why, ...)                                                            \
    ((console)->status = (why), console_warn((console), __VA_ARGS__), error_false())

/* Runs the loop until `ready` says so, and then is true, or until the deadline. */
bool console_wait(struct console *console, bool (*ready)(const struct console *, const void *),
                  const void *context, int64_t deadline);

/* As read(2), with the loop running meanwhile. A signal gives -1. */
ssize_t console_read(struct console *console, int fd, void *data, size_t size);

#endif
