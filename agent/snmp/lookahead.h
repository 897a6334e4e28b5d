/* Successors for net-snmp's thread. A trip to the control thread costs more than a value does, so
 * each trip fetches a batch, which serves for 5 ms or until the tree changes. */
#ifndef AGENT_SNMP_LOOKAHEAD_H
#define AGENT_SNMP_LOOKAHEAD_H

#include "agent/snmp/bridge.h"

struct lookahead;

struct lookahead *lookahead_create(struct bridge *bridge);
void lookahead_destroy(struct lookahead *lookahead);

/* Sets `next` to the first value after a place, which lasts until the next call, or to NULL at the
 * end. False once the agent is stopping. */
bool lookahead_next(struct lookahead *lookahead, const struct place *after,
                    const struct binding **next);

#endif
