/* An SNMP set on its way through the control thread. net-snmp's thread does not wait for it, so it
 * answers other requests while the set waits for the disk. */
#ifndef AGENT_SNMP_SET_H
#define AGENT_SNMP_SET_H

#include "agent/snmp/assign.h"

struct set;
struct variable_list;

/* An SNMP error-status, and the binding at fault, from 1. All zero is success. */
struct set_outcome {
    int status;
    int index;
};

typedef void set_done_fn(struct set_outcome outcome, void *context);

/* These four are for net-snmp's thread. The first reads the bindings and tries them, changing
 * nothing. It returns NULL where they are refused. */
struct set *set_test(struct bridge *bridge, const struct variable_list *variables,
                     struct set_outcome *outcome);

/* Applies and frees the set, and then calls `done` on this thread. A set that is still waiting at
 * `deadline`, an instant of clock_now(), fails and changes nothing. */
void set_commit(struct set *set, int64_t deadline, set_done_fn *done, void *context);

/* Between set_commit and `done`: brings the deadline forward to now. */
void set_give_up(struct set *set);

/* In place of set_commit. Takes NULL. */
void set_free(struct set *set);

/* On the control thread, as the agent stops: brings every set to its end. */
void set_finish_all(struct bridge *bridge);

#endif
