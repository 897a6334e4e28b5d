/* What net-snmp's thread knows of the tree, which belongs to the control thread. */
#ifndef AGENT_SNMP_BRIDGE_H
#define AGENT_SNMP_BRIDGE_H

#include "agent/snmp/catalog.h"
#include "base/mailbox.h"
#include "base/throttle.h"
#include "tree/tree.h"

struct bridge {
    struct catalog catalog;
    struct mailbox *control; /* closed once the agent stops */
    struct mailbox *snmp;    /* that of net-snmp's thread */

    /* net-snmp's thread writes these. */
    atomic_uint traps_dropped, informs_failed;
    atomic_bool joined;          /* to an AgentX master */
    _Atomic int64_t uptime_zero; /* when sysUpTime, ours or the master's, was 0 */

    /* For calls sent to the control thread. Any thread may read the tree's generation. */
    struct tree *tree;
    struct event_base *loop;
    LIST_HEAD(, set) sets;             /* that are being applied */
    char refusal[TREE_OCTETS_MAX + 1]; /* why the last set was refused */
    struct throttle refusal_log;
};

#endif
