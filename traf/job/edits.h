/* How managers change the session and job tables. Edits of one transaction take effect in order, so
 * a session can be created and started along with its first jobs. */
#ifndef TRAF_JOB_EDITS_H
#define TRAF_JOB_EDITS_H

#include "tree/txn.h"

extern const struct tree_writer session_writer, job_writer;

/* The getter of both `command` columns, which always read 0. */
bool edits_read_command(const void *row, const struct tree_node *leaf, struct tree_value *value);

#endif
