/* The server in the tree. The context is the struct twamp_server. */
#ifndef TRAF_TWAMP_SERVER_OBJECTS_H
#define TRAF_TWAMP_SERVER_OBJECTS_H

#include "tree/node.h"

extern struct tree_node twamp_node;

#endif
