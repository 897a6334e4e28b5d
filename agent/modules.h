/* The parts that make up hempd, and the tree that their objects form. */
#ifndef AGENT_MODULES_H
#define AGENT_MODULES_H

#include "tree/module.h"

#define AGENT_MODULES_MAX 24

/* In the order in which they open, and ended by NULL. */
extern const struct module *const agent_modules[];

/* The root of all their objects, linked. It needs no running agent. */
struct tree_node *agent_root(void);

#endif
