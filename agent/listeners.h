/* The table `system.listeners`: what the agent's modules have opened for others to reach. */
#ifndef AGENT_LISTENERS_H
#define AGENT_LISTENERS_H

#include "tree/module.h"

/* It must be listed before the modules that listen. */
extern const struct module listeners_module;

/* For the host's `note_listener`. */
void listeners_note(const struct module_host *host, const char *service, const char *place);

#endif
