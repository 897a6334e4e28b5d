#include "traf/engine/flow_sockets.h"

#include <errno.h>

#include "traf/engine/packets.h"

#define RECONNECT_INTERVAL SECOND

static bool shares_port(const struct run *run)
{
    return run->flows->first_port && !run->settings->any_port && !run->ops->has_fixed_ports;
}

static enum run_fault open_one(struct run *run, struct flow *flow, struct channel_need need,
                               struct error *error)
{
    struct socket_options options = run->options;
    options.source_port = run->flows->first_port ? flow->port : 0;
    options.shares_port = shares_port(run);
    need.options = &options;
    need.company = COMPANY_NONE;
    flow->member.connected = false;
    enum run_fault fault = channel_join(run->worker->channels, &flow->member, &need, error);
    if (!fault && !options.source_port)
        flow->port = channel_port(flow->member.channel);
    if (!fault && options.shares_port)
        channel_connect(&flow->member);
    return fault;
}

static enum run_fault open_all(struct run *run, const struct channel_need *need,
                               struct error *error)
{
    enum run_fault fault = FAULT_NONE;
    for (uint16_t i = 0; !fault && i < run->flows->count; i++)
        fault = open_one(run, &run->flows->each[i], *need, error);
    if (fault)
        flow_sockets_close(run->flows);
    return fault;
}

enum run_fault flow_sockets_open(struct run *run, const struct channel_member *pattern,
                                 const struct channel_need *need, struct error *error)
{
    int protocol = need->icmp ? IPPROTO_ICMP : IPPROTO_UDP;
    enum run_fault fault = FAULT_SHORTAGE;
    for (uint16_t i = 0; i < run->flows->count; i++)
        run->flows->each[i].member = *pattern;
    if (!run->settings->source_port && !run->ops->has_fixed_ports)
        return open_all(run, need, error);
    for (unsigned attempt = 0;
         fault == FAULT_SHORTAGE && run_claim_ports(run, protocol, &attempt, error);)
        fault = open_all(run, need, error);
    return fault;
}

/* A connected socket keeps its source address, which may be gone. */
static bool must_connect(const struct run *run, const struct flow *flow, int64_t now)
{
    bool troubled =
        run->refused_at > flow->connected_at || run->counters->lost > flow->lost_by_then;
    return !flow->member.connected || (troubled && now - flow->connected_at >= RECONNECT_INTERVAL);
}

int flow_sockets_prepare(struct run *run, struct flow *flow, const struct channel_need *need)
{
    enum run_fault fault =
        flow->member.channel ? FAULT_NONE : open_one(run, flow, *need, &(struct error){""});
    if (fault)
        return fault == FAULT_SHORTAGE ? EMFILE : EADDRNOTAVAIL;
    int64_t now = clock_now();
    if (!shares_port(run) || !must_connect(run, flow, now))
        return 0;
    flow->connected_at = now;
    flow->lost_by_then = run->counters->lost;
    return channel_connect(&flow->member);
}

void flow_sockets_collect(struct flows *flows)
{
    for (uint16_t i = 0; i < flows->count; i++)
        if (flows->each[i].member.channel)
            channel_collect(flows->each[i].member.channel);
}

int64_t flow_sockets_claim_drops(struct flows *flows, int64_t lost, int64_t timeout)
{
    int64_t claimed = 0;
    for (uint16_t i = 0; i < flows->count; i++)
        if (flows->each[i].member.channel)
            claimed += channel_claim_drops(flows->each[i].member.channel, lost - claimed, timeout);
    return claimed;
}

void flow_sockets_close(struct flows *flows)
{
    for (uint16_t i = 0; i < flows->count; i++)
        if (flows->each[i].member.channel)
            channel_leave(&flows->each[i].member);
}
