/* Runs a call's command on each of its agents, all at once, and reports as each one finishes. */
#ifndef HEMPCTL_FLEET_H
#define HEMPCTL_FLEET_H

#include "tools/hempctl/command.h"

/* Returns the highest status of any agent. */
enum status fleet_run(const struct call *call);

#endif
