/* The sockets of a run of datagrams that has flows: one for each.
 *
 * A socket with a given port is connected to the peer, so that jobs to other peers can have the
 * same port. One that must hear any sender has its port to itself. */
#ifndef TRAF_ENGINE_FLOW_SOCKETS_H
#define TRAF_ENGINE_FLOW_SOCKETS_H

#include "traf/engine/run.h"

/* Opens all. Each member starts as a copy of `pattern`. */
enum run_fault flow_sockets_open(struct run *run, const struct channel_member *pattern,
                                 const struct channel_need *need, struct error *error);

/* Makes a flow's socket ready to send. Returns 0, or the errno for which it cannot. */
int flow_sockets_prepare(struct run *run, struct flow *flow, const struct channel_need *need);

void flow_sockets_collect(struct flows *flows);

/* How many of the newly lost packets were dropped by these sockets. */
int64_t flow_sockets_claim_drops(struct flows *flows, int64_t lost, int64_t timeout);

/* flow_sockets_prepare opens each again. */
void flow_sockets_close(struct flows *flows);

#endif
