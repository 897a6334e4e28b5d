/* An SNMP set as one transaction, on the control thread. RowStatus (RFC 2579) and the creation of
 * rows by a plain set become creates and deletes here. */
#ifndef AGENT_SNMP_ASSIGN_H
#define AGENT_SNMP_ASSIGN_H

#include "agent/snmp/bridge.h"

#define ASSIGN_BINDINGS_MAX 512

struct assignment {
    struct bridge *bridge;
    struct binding *bindings; /* each with a value of its leaf's type */
    size_t count;
    bool commit; /* or only check */

    int status;     /* an SNMP error-status */
    size_t culprit; /* the binding at fault, from 0 */
};

/* Whether any set could succeed on this leaf. */
bool assign_is_writable(const struct tree_node *leaf);

/* A mailbox function for a struct assignment. */
void assign_run(void *assignment);

#endif
