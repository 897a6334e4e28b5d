/* The table of the chosen servers and their jobs, with the state bits in words. */
#ifndef TOOLS_TRAF_STATUS_H
#define TOOLS_TRAF_STATUS_H

#include "tools/traf/shell.h"

/* Asks for the states, then prints them. `job` is as in a command, or NULL for no jobs. */
void status_show(struct shell *shell, bool sessions, const char *job);

#endif
