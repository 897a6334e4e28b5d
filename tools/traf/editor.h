/* The line being typed: libedit, with history and completion. */
#ifndef TOOLS_TRAF_EDITOR_H
#define TOOLS_TRAF_EDITOR_H

#include "tools/traf/shell.h"

struct editor *editor_open(struct shell *shell);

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
