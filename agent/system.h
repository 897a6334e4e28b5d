/* The `system` dictionary, the reboot event, and the directives of the process itself. */
#ifndef AGENT_SYSTEM_H
#define AGENT_SYSTEM_H

#include "agent/privileges.h"
#include "tree/module.h"

struct system_config {
    char *state_directory; /* or NULL */
    struct account user;
};

extern const struct module system_module;

/* Its children are the system_objects of every module. */
extern struct tree_node system_node;

/* Raises the first event. `previous_id` is the last before this start, or negative. */
void system_announce(void *instance, int64_t previous_id);

#endif
