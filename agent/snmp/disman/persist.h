/* What each MIB keeps in the agent's state. The job of a nonVolatile row is a persistent job, and
 * the row's columns are saved under that job's id, in a section named for the MIB.
 *
 *     "ping": {"7": {"OwnerIndex": "noc", "TestName": "a", "TargetAddress": "c0000207", ...},
 *              "MaxConcurrentRequests": 50}
 */
#ifndef AGENT_SNMP_DISMAN_PERSIST_H
#define AGENT_SNMP_DISMAN_PERSIST_H

#include "agent/snmp/disman/index.h"
#include "tree/txn.h"

/* For a transaction's prepare. */
void test_save(const struct mib *mib, struct tree_txn *txn, uint32_t job,
               const struct index_texts *index, const struct control *control);
void test_forget(const struct mib *mib, struct tree_txn *txn, uint32_t job);
void limit_save(const struct mib *mib, struct tree_txn *txn, uint32_t limit);

/* Call it once the jobs have been restored. */
bool mib_restore(struct mib *mib, struct error *error);

#endif
