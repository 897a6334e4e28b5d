/* What --help prints. */
#ifndef HEMPCTL_HELP_H
#define HEMPCTL_HELP_H

#include "tools/hempctl/command.h"

/* The help of the call's command, or else the list of commands that begin with its words. */
void help_print(const struct call *call, FILE *out);

#endif
