/* The objects and events of the agent that was built with this library, without their callbacks. */
#ifndef HEMP_CLIENT_SCHEMA_H
#define HEMP_CLIENT_SCHEMA_H

#include "tree/node.h"

extern const struct tree_node *const schema_root;

/* The names of events, by code. */
extern const struct tree_label schema_events[];

#endif
