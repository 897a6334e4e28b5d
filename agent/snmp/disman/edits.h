/* How managers change a control table, and the limit on concurrent requests. Each edit of a row
 * carries an edit of its job, which is checked, saved and committed as any other. */
#ifndef AGENT_SNMP_DISMAN_EDITS_H
#define AGENT_SNMP_DISMAN_EDITS_H

#include "tree/txn.h"

extern const struct tree_writer control_writer, limit_writer;

#endif
