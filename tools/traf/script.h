/* Command files. */
#ifndef TOOLS_TRAF_SCRIPT_H
#define TOOLS_TRAF_SCRIPT_H

#include "tools/traf/shell.h"

/* Runs one line, and leaves the outcome in the console's status. */
typedef void script_line_fn(struct shell *shell, const struct text_line *line);

/* Runs a file, or standard input for NULL, up to its end, a command that fails, or a signal. */
void script_run(struct shell *shell, const char *path, script_line_fn *run_line);

#endif
