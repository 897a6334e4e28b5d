#include "traf/engine/flows.h"

#include <pthread.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

/* Above the ports that Linux hands out by itself. */
#define DEFAULT_PORTS_FROM 61000
#define IDENTITY_STEP 17 /* so that neighbouring jobs with up to 16 flows do not overlap */
#define ATTEMPT_STEP 521

struct port_claim {
    uint8_t protocol, family;
    uint16_t peer_port;
    uint8_t peer[sizeof(struct in6_addr)];
    uint16_t first, last;
};

static pthread_mutex_t claims_lock = PTHREAD_MUTEX_INITIALIZER;
static void *claims; /* a tsearch tree */

/* Two that overlap are equal. No two in the tree do. */
static int compare_claims(const void *left, const void *right)
{
    const struct port_claim *a = left;
    const struct port_claim *b = right;
    int order = memcmp(a, b, offsetof(struct port_claim, first));
    return order ? order : a->last < b->first ? -1 : a->first > b->last;
}

static void release_ports(struct flows *flows)
{
    if (!flows->claim)
        return;
    pthread_mutex_lock(&claims_lock);
    tdelete(flows->claim, &claims, compare_claims);
    pthread_mutex_unlock(&claims_lock);
    free(flows->claim);
    flows->claim = NULL;
}

bool flows_claim_ports(struct flows *flows, int protocol, const struct address *peer,
                       uint16_t first)
{
    struct port_claim *claim = alloc_zero(1, sizeof *claim);
    size_t length;
    const uint8_t *octets = address_octets(peer, &length);
    *claim =
        (struct port_claim){(uint8_t)protocol, (uint8_t)peer->any.sa_family, address_port(peer),
                            .first = first, .last = (uint16_t)(first + flows->count - 1)};
    memcpy(claim->peer, octets, length);
    release_ports(flows);
    pthread_mutex_lock(&claims_lock);
    struct port_claim **holder = tsearch(claim, &claims, compare_claims);
    bool taken = !holder || *holder != claim;
    pthread_mutex_unlock(&claims_lock);
    if (taken) {
        free(claim);
        return false;
    }
    flows->claim = claim;
    flows->first_port = first;
    for (uint16_t i = 0; i < flows->count; i++)
        flows->each[i].port = (uint16_t)(first + i);
    return true;
}

uint16_t flows_default_port(const struct flows *flows, unsigned attempt)
{
    uint32_t choices = UINT16_MAX + 1 - DEFAULT_PORTS_FROM - (flows->count - 1U);
    uint64_t place = (uint64_t)flows->identity * IDENTITY_STEP + (uint64_t)attempt * ATTEMPT_STEP;
    return (uint16_t)(DEFAULT_PORTS_FROM + place % choices);
}

struct flows *flows_create(uint16_t count, uint32_t identity, size_t counters_size)
{
    struct flows *flows = alloc_zero(1, sizeof *flows + count * sizeof *flows->each);
    *flows = (struct flows){count, .identity = identity, .counters_size = counters_size};
    for (uint16_t i = 0; i < count; i++)
        flows->each[i].latest = -1;
    return flows;
}

void flows_remember(struct flows *flows, uint32_t ring_size)
{
    flows->ring_size = ring_size;
    flows->of_packet = flows->count > 1 ? alloc_zero(ring_size, 1) : NULL;
}

void flows_free(struct flows *flows)
{
    if (!flows)
        return;
    release_ports(flows);
    free(flows->of_packet);
    free(flows);
}

size_t flows_counters_size(uint16_t count)
{
    return count > 1 ? count * sizeof(struct flow_counters) : 0;
}

uint16_t flows_next(const struct flows *flows, const struct run_counters *counters)
{
    return flows ? (uint16_t)((counters->sent + counters->unsent) % flows->count) : 0;
}

static void add(const struct flows *flows, struct run_counters *counters, uint16_t flow,
                const struct flow_counters *more)
{
    struct flow_counters *own = &flow_counters_after(counters, flows->counters_size)[flow];
    counters->flows_losing += !own->lost && !own->unsent && (more->lost || more->unsent);
    own->sent += more->sent;
    own->received += more->received;
    own->lost += more->lost;
    own->unsent += more->unsent;
    own->rtt_sum += more->rtt_sum;
    own->port = flows->each[flow].port;
}

static void count(const struct flows *flows, struct run_counters *counters, struct period *period,
                  uint16_t flow, struct flow_counters more)
{
    if (flows->count == 1)
        return;
    add(flows, counters, flow, &more);
    if (period)
        add(flows, period->counters, flow, &more);
}

static uint16_t flow_of(const struct flows *flows, uint32_t number)
{
    return flows->of_packet ? flows->of_packet[number & (flows->ring_size - 1)] : 0;
}

void flows_count_sent(struct flows *flows, struct run_counters *counters, struct period *period)
{
    uint16_t flow = flows_next(flows, counters);
    flows->each[flow].latest = counters->sent;
    if (flows->of_packet)
        flows->of_packet[counters->sent & (flows->ring_size - 1)] = (uint8_t)flow;
    count(flows, counters, period, flow, (struct flow_counters){.sent = 1});
}

void flows_count_unsent(struct flows *flows, struct run_counters *counters, struct period *period)
{
    count(flows, counters, period, flows_next(flows, counters),
          (struct flow_counters){.unsent = 1});
}

void flows_count_received(struct flows *flows, struct run_counters *counters, struct period *period,
                          uint32_t number, int64_t rtt)
{
    count(flows, counters, period, flow_of(flows, number),
          (struct flow_counters){.received = 1, .rtt_sum = rtt});
}

void flows_count_lost(struct flows *flows, struct run_counters *counters, struct period *period,
                      uint32_t number)
{
    count(flows, counters, period, flow_of(flows, number), (struct flow_counters){.lost = 1});
}
