/* The flows of a run that has a source port of its own, or several. Packets take the flows in turn,
 * and each flow's are counted apart. */
#ifndef TRAF_ENGINE_FLOWS_H
#define TRAF_ENGINE_FLOWS_H

#include "traf/engine/members.h"
#include "traf/engine/periods.h"
#include "traf/stats/flow_counters.h"

struct flow {
    uint16_t port;  /* 0 until the kernel has chosen one */
    int64_t latest; /* the number of its latest packet, or -1 */

    /* For datagrams. */
    struct channel_member member; /* its channel is NULL while the flow has no socket */
    int64_t connected_at, lost_by_then;
};

struct flows {
    uint16_t count;
    uint16_t first_port; /* 0 where the kernel chooses each */
    uint32_t identity;   /* the same in each run of a job */
    struct port_claim *claim;
    size_t counters_size; /* of the probe type; with several flows, theirs follow */
    uint8_t *of_packet;   /* a ring with each recent packet's flow; NULL for a sink or one flow */
    uint32_t ring_size;
    struct flow each[];
};

struct flows *flows_create(uint16_t count, uint32_t identity, size_t counters_size);

/* For a run with replies. `ring_size` is a power of two: as many packets as may be outstanding. */
void flows_remember(struct flows *flows, uint32_t ring_size);

/* Takes NULL. */
void flows_free(struct flows *flows);

/* The octets of counters that so many flows add. */
size_t flows_counters_size(uint16_t count);

/* Gives the flows the ports from `first` on. False where another run sends from one of them to that
 * peer, since the two could not tell their replies apart. `protocol` is IP's number. */
bool flows_claim_ports(struct flows *flows, int protocol, const struct address *peer,
                       uint16_t first);

/* A first port for a job that has none: at the same `attempt`, the same in each of its runs. */
uint16_t flows_default_port(const struct flows *flows, unsigned attempt);

/* The flow of the next packet. Takes NULL. */
uint16_t flows_next(const struct flows *flows, const struct run_counters *counters);

/* Call the first two before the run counts the packet. `period` may be NULL. */
void flows_count_sent(struct flows *flows, struct run_counters *counters, struct period *period);
void flows_count_unsent(struct flows *flows, struct run_counters *counters, struct period *period);
void flows_count_received(struct flows *flows, struct run_counters *counters, struct period *period,
                          uint32_t number, int64_t rtt);
void flows_count_lost(struct flows *flows, struct run_counters *counters, struct period *period,
                      uint32_t number);

#endif
