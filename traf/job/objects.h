/* The `traf` dictionary. */
#ifndef TRAF_JOB_OBJECTS_H
#define TRAF_JOB_OBJECTS_H

#include "tree/node.h"

extern struct tree_node traf_node;

/* Completes its tables and events, once every probe type is registered. */
void objects_declare(void);

#endif
