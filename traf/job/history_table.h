/* The table traf.history. */
#ifndef TRAF_JOB_HISTORY_TABLE_H
#define TRAF_JOB_HISTORY_TABLE_H

#include "tree/node.h"

extern struct tree_node history_table;

/* Puts the columns together, once every probe type is registered. */
void history_table_declare(void);

#endif
