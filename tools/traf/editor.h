/* The line being typed: libedit, with history and completion. */
#ifndef TOOLS_TRAF_EDITOR_H
#define TOOLS_TRAF_EDITOR_H

#include <event2/event.h>
#include <stdbool.h>
#include <sys/types.h>

/* What the word under the cursor could become. The editor frees the words and their array. */
struct completion {
    const char *stem; /* the end of the text that was given */
    char **words;     /* each starts with the stem; a folder's ends in a slash */
    size_t count;
};

/* What the editor needs from its program. Each function gets `context`. */
struct editor_hooks {
    ssize_t (*read)(void *context, char *octet); /* one octet of input, as read(2) */
    bool (*interrupted)(void *context);          /* whether to abandon the line */
    struct completion (*complete)(void *context, const char *text); /* the line up to the cursor */
    void *context;
};

struct editor *editor_open(struct event_base *loop, const struct editor_hooks *hooks);

/* Takes NULL. */
void editor_close(struct editor *editor);

/* The next line, which lasts until the next call. NULL at the end of input or on a signal. */
const char *editor_read(struct editor *editor);

/* The width of the terminal, or SIZE_MAX for NULL. */
size_t editor_columns(const struct editor *editor);

/* Output goes between these two, which take the line off the screen and put it back. Both take
 * NULL, and do nothing while no line is being typed. */
void editor_hide(struct editor *editor);
void editor_show(struct editor *editor);

#endif
