/* The table traf.sessions. */
#ifndef TRAF_JOB_SESSION_TABLE_H
#define TRAF_JOB_SESSION_TABLE_H

#include "tree/node.h"

extern struct tree_node session_table;

#endif
