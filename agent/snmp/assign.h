/* An SNMP set as one transaction, on the control thread. RowStatus (RFC 2579) and the creation of
 * rows by a plain set become edits here. */
#ifndef AGENT_SNMP_ASSIGN_H
#define AGENT_SNMP_ASSIGN_H

#include "agent/snmp/bridge.h"
#include "tree/txn.h"

#define ASSIGN_BINDINGS_MAX 512

struct assignment {
    struct bridge *bridge;
    struct binding *bindings; /* each with a value of its leaf's type */
    size_t count;

    int status;     /* an SNMP error-status */
    size_t culprit; /* the binding at fault, from 0 */
};

/* Whether any set could succeed on this leaf. */
bool assign_is_writable(const struct tree_node *leaf);

/* Adds the edits to a transaction, and prepares them. False with `status` set, or with no error if
 * the tree is busy. */
bool assign_prepare(struct assignment *assignment, struct tree_txn *txn);

/* Sets `status` for a refusal of the whole set, and keeps its words for the manager. */
void assign_refuse(struct assignment *assignment, const struct tree_refusal *refusal);

#endif
