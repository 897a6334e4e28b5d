/* traf.flows: how each flow fared in the latest period, of the jobs that have several. */
#ifndef TRAF_JOB_FLOWS_TABLE_H
#define TRAF_JOB_FLOWS_TABLE_H

#include "traf/job/model.h"

extern struct tree_node flows_table;

struct tree_rows flows_rows(void);

/* Replaces a job's rows. `counters` has one for each of its flows, or is NULL for no rows. */
void flows_table_set(const struct job *job, const struct flow_counters *counters);

#endif
