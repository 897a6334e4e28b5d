/* Names for the tools: from their own hosts file, then from the agent, then from their own DNS. */
#ifndef TOOLS_CLNP_NAMING_H
#define TOOLS_CLNP_NAMING_H

#include "tools/clnp/tool.h"

bool naming_open(struct tool *tool);
void naming_close(struct tool *tool); /* also where opening failed */

/* The address that a person's text stands for. */
bool naming_address(struct tool *tool, const char *text, struct nsap *address);

/* A name that lasts as long as the tool; NULL for none, and always with -n. */
const char *naming_name(struct tool *tool, const struct nsap *address);

#endif
