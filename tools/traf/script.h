/* Command files. */
#ifndef TOOLS_TRAF_SCRIPT_H
#define TOOLS_TRAF_SCRIPT_H

#include "tools/traf/shell.h"

/* Runs a file, or standard input for NULL, up to its end, a command that fails, or a signal. */
void script_run(struct shell *shell, const char *path);

#endif
