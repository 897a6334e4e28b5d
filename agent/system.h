/* The `system` dictionary, the reboot and stopping events, and the directives of the process
 * itself. */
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

void system_announce_stop(struct tree *tree);

#endif
