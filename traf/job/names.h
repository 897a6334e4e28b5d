/* The index of jobs by name, which is also the table traf.names. */
#ifndef TRAF_JOB_NAMES_H
#define TRAF_JOB_NAMES_H

#include "traf/job/model.h"

extern struct tree_node name_table;

struct tree_rows names_rows(void);

void names_add_to_key(struct tree_key *key, const char *name);

/* The job with that name, or NULL. */
struct job *names_find(const struct traf *traf, const char *name);

/* Call these after a job has got its name, and before it loses it. A job with no name is not
 * listed. Where two would have one name, a declared job keeps it, or else the one that had it. */
void names_add(struct job *job);
void names_remove(struct job *job);

#endif
