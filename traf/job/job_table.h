/* The table traf.jobs. */
#ifndef TRAF_JOB_JOB_TABLE_H
#define TRAF_JOB_JOB_TABLE_H

#include "tree/node.h"

extern struct tree_node job_table, job_entry;

/* Puts the columns together, once every probe type is registered. */
void job_table_declare(void);

#endif
