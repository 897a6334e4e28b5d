/* traf.hops, and the job table's columns on changes of path. */
#ifndef TRAF_JOB_HOPS_TABLE_H
#define TRAF_JOB_HOPS_TABLE_H

#include "tree/node.h"

extern struct tree_node hops_table;

void hops_table_declare(struct tree_node *job_entry);

#endif
