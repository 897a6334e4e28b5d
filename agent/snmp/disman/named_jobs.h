/* `snmp view disman`: the read-only rows of the jobs that have a name. A row holds only its index.
 * Its columns follow from the job's settings and latest period when they are read. */
#ifndef AGENT_SNMP_DISMAN_NAMED_JOBS_H
#define AGENT_SNMP_DISMAN_NAMED_JOBS_H

#include "agent/snmp/disman/model.h"

void named_job_add(struct mib *mib, struct job *job);
void named_job_remove(struct mib *mib, struct job *job);

/* Fills in at least the member of `control` that the leaf reads. */
void named_job_describe(const struct mib_kind *kind, const struct job *job,
                        const struct tree_node *leaf, struct control *control);

/* The latest period as one probe. Before the first, its status is unknown. */
struct probe_record named_job_period(const struct job *job);

#endif
