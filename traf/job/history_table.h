/* The tables traf.history and traf.latest. */
#ifndef TRAF_JOB_HISTORY_TABLE_H
#define TRAF_JOB_HISTORY_TABLE_H

#include "tree/node.h"

extern struct tree_node history_table, latest_table;

/* Puts the columns together, once every probe type is registered. */
void history_tables_declare(void);

#endif
