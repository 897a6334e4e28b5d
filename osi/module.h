/* The OSI network layer in the agent: the `osi` directives and the `clns` objects. */
#ifndef OSI_MODULE_H
#define OSI_MODULE_H

#include "osi/stack.h"
#include "tree/module.h"

extern const struct module osi_module;

/* The agent's stack, for a module that is listed after this one. It exists with no address too,
 * and stays the same through reloads. */
struct osi_stack *osi_module_stack(const struct module_host *host);

#endif
