/* Runs a call's command on each of its agents, all at once, and reports as each one finishes. */
#ifndef HEMPCTL_FLEET_H
#define HEMPCTL_FLEET_H

#include "tools/hempctl/command.h"

#define FLEET_AT_ONCE 400 /* each takes a descriptor or two, and the usual limit is 1,024 */

/* Returns the highest status of any agent. */
enum status fleet_run(const struct call *call);

/* Writes to standard output, with an agent's name before each line. Any thread may. */
void fleet_print_lines(const struct call *call, const char *host, const char *output);

#endif
