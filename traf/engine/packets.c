#include "traf/engine/packets.h"

#include <assert.h>
#include <errno.h>

#define DUPLICATE_WAIT (250 * MILLISECOND)
#define CONNECT_ERROR_PAUSE (10 * MILLISECOND)
#define PORT_ATTEMPTS 64

static struct rate_ticket *ticket_of(struct run *run, enum run_ticket which)
{
    if (!run->tickets)
        run->tickets = alloc_zero(RUN_TICKETS, sizeof *run->tickets);
    return &run->tickets[which];
}

static uint32_t pass_packet_limit(struct run *run, uint32_t packets, int64_t now)
{
    struct rate_limit *limit = run->worker->packet_limit;
    return limit->limit ? rate_limit_take(limit, ticket_of(run, TICKET_PACKETS), packets, now)
                        : packets;
}

/* A batch is admitted at the mean size, and then charged for what it really holds. */
static uint32_t pass_bit_limit(struct run *run, uint32_t packets, int64_t now)
{
    const struct payload *payload = &run->payload;
    struct rate_limit *limit = run->worker->bit_limit;
    int64_t cost = 4 * ((int64_t)payload->size_min + payload->size_max);
    if (!limit->limit || !cost)
        return packets;
    packets = rate_limit_take_at_cost(limit, ticket_of(run, TICKET_BITS), packets, cost, now);
    int64_t bits = 8 * payload_total(payload, (uint32_t)run->counters->sent, packets);
    rate_limit_correct(limit, bits - packets * cost);
    return packets;
}

uint32_t run_allowance(struct run *run, uint32_t most, int64_t now)
{
    uint32_t wanted = (uint32_t)min_of(min_of(run_due(run, now), run_room(run)), most);
    if (wanted == 0 || now < run->hold_until || run->failure.fault)
        return 0;
    if (!run->admitted)
        run->admitted = pass_packet_limit(run, wanted, now);
    uint32_t packets = (uint32_t)min_of(run->admitted, wanted);
    run->allowance = packets ? pass_bit_limit(run, packets, now) : 0;
    run->admitted -= run->allowance;
    run->held_by = run->allowance ? HOLD_NONE : HOLD_RATE_LIMIT;
    return run->allowance;
}

void run_spend(struct run *run, uint32_t packets)
{
    assert(packets <= run->allowance);
    run->allowance -= packets;
    pacer_spend(&run->pacer, packets);
}

int64_t run_admit(struct run *run, size_t octets, int64_t now)
{
    struct rate_limit *bits = run->worker->bit_limit;
    if (!run->admitted && !(run->admitted = pass_packet_limit(run, 1, now)))
        return run->tickets[TICKET_PACKETS].at;
    if (bits->limit && octets &&
        !rate_limit_take_at_cost(bits, ticket_of(run, TICKET_BITS), 1, 8 * (int64_t)octets, now))
        return run->tickets[TICKET_BITS].at;
    run->admitted--;
    return 0;
}

void run_charge(struct run *run, size_t octets)
{
    rate_limit_correct(run->worker->packet_limit, 1);
    rate_limit_correct(run->worker->bit_limit, 8 * (int64_t)octets);
}

bool run_claim_ports(struct run *run, int protocol, unsigned *attempt, struct error *error)
{
    uint16_t own = run->settings->source_port;
    while (*attempt < (own ? 1 : PORT_ATTEMPTS)) {
        uint16_t first = own ? own : flows_default_port(run->flows, *attempt);
        ++*attempt;
        if (flows_claim_ports(run->flows, protocol, &run->peer, first))
            return true;
        error_write(error, own ? "another job sends there from the same source port"
                               : "no source port is free");
    }
    return false;
}

static enum run_fault connect_flow(struct run *run, uint16_t flow, struct socket_options *options,
                                   const struct address *peer, int *fd, struct error *error)
{
    *fd = -1;
    if (run->flows && !run->flows->claim &&
        !run_claim_ports(run, IPPROTO_TCP, &(unsigned){0}, error))
        return FAULT_SHORTAGE;
    options->source_port = run->flows ? run->flows->each[flow].port : 0;
    return socket_connect(options, peer, fd, error);
}

enum run_fault run_connect(struct run *run, int *fd, struct error *error)
{
    struct socket_options options = run->options;
    return connect_flow(run, flows_next(run->flows, run->counters), &options, &run->peer, fd,
                        error);
}

enum run_fault run_connect_port(struct run *run, uint16_t port, int *fd, struct error *error)
{
    struct address peer = run->peer;
    address_set_port(&peer, port);
    return socket_connect(&run->options, &peer, fd, error);
}

enum run_fault run_connect_hop(struct run *run, uint16_t flow, uint8_t ttl, int *fd,
                               struct error *error)
{
    struct socket_options options = run->options;
    options.ttl = ttl;
    options.reports = true;
    return connect_flow(run, flow, &options, &run->peer, fd, error);
}

struct raw_tcp *run_raw_tcp(const struct run *run)
{
    return run->worker->raw_tcp[run->options.family == AF_INET6];
}

int run_send_syn(struct run *run, struct syn *syn, uint16_t flow, uint8_t ttl,
                 struct address *source, int64_t *at)
{
    struct socket_options options = run->options;
    int cause = source->any.sa_family ? 0 : socket_find_source(&options, &run->peer, source);
    *at = clock_now();
    if (cause)
        return cause;
    options.source = *source;
    options.ttl = ttl;
    syn->source_port = run->flows->each[flow].port;
    syn->port = address_port(&run->peer);
    return raw_tcp_send(run_raw_tcp(run), run->worker->loop, &run->worker->timebase, syn, &options,
                        &run->peer, at);
}

bool run_may_reach(struct run *run, const char *host, const struct address *peer,
                   struct error *error)
{
    struct worker *worker = run->worker;
    struct run_settings settings = *run->settings;
    settings.host = host;
    if (!shared_targets_check(worker->targets, &settings, peer, error))
        return false;
    if (address_same_host(peer, &run->peer) || !address_is_loopback(peer))
        return true;
    if (!worker->routes)
        worker->routes = ip_routes_open(error);
    return worker->routes &&
           target_check_stays_here(worker->routes, peer, run->options.interface, error);
}

enum run_fault run_connect_to(struct run *run, uint16_t flow, const char *host,
                              const struct address *peer, int *fd, struct error *error)
{
    struct socket_options options = run->options;
    options.family = peer->any.sa_family;
    *fd = -1;
    return run_may_reach(run, host, peer, error)
               ? connect_flow(run, flow, &options, peer, fd, error)
               : FAULT_CONNECTION;
}

void run_count_unconnected(struct run *run, enum run_fault fault, int64_t at)
{
    if (fault == FAULT_SHORTAGE)
        run_count_starved(run);
    else
        run_count_unsent(run, at);
    run->hold_until = at + CONNECT_ERROR_PAUSE;
}

void run_count_sent(struct run *run, uint32_t packets, int64_t at)
{
    if (packets)
        run->last_sent_at = at;
    for (uint32_t i = 0; run->log && i < packets; i++)
        packet_log_sent(run->log, (uint32_t)run->counters->sent + i, at);
    if (!run->has_replies && run->settings->flows == 1) {
        run->counters->sent += packets;
        return;
    }
    for (uint32_t i = 0; i < packets; i++) {
        if (run->flows)
            flows_count_sent(run->flows, run->counters, run->periods.newest);
        if (run->has_replies)
            tracker_send(&run->tracker, at);
        else
            run->counters->sent++;
    }
}

void run_count_unsent(struct run *run, int64_t at)
{
    if (run->flows)
        flows_count_unsent(run->flows, run->counters, run->periods.newest);
    if (run->has_replies)
        bursts_add_unsent(&run->bursts, run->counters, run->periods.newest);
    run->counters->missed++;
    run->counters->unsent++;
    run->refused_at = at;
    packet_log_unsent(run->log, 0, at);
}

void run_count_starved(struct run *run)
{
    run->counters->missed++;
    run->counters->starved++;
    packet_log_unsent(run->log, ENOBUFS, clock_now());
}

enum reply_kind run_match_reply(struct run *run, uint32_t number, int64_t at, int64_t *sent_at)
{
    int64_t reordered = run->counters->reordered;
    enum reply_kind kind = tracker_reply(&run->tracker, number, at, sent_at);
    struct period *period = periods_find(&run->periods, number);
    if (kind == REPLY_LATE)
        run->last_late_at = at;
    if (kind == REPLY_RECEIVED && period) {
        period->counters->received++;
        period->counters->reordered += run->counters->reordered - reordered;
    }
    return kind;
}

void run_count_round_trip(struct run *run, uint32_t number, size_t octets, int64_t rtt)
{
    struct period *period = periods_find(&run->periods, number);
    run->counters->octets_received += (int64_t)octets;
    run_counters_add_rtt(run->counters, &run->histogram, rtt);
    if (run->log)
        packet_log_answered(run->log, number, rtt);
    if (run->flows)
        flows_count_received(run->flows, run->counters, period, number, rtt);
    if (period) {
        period->counters->octets_received += (int64_t)octets;
        run_counters_add_rtt(period->counters, &period->histogram, rtt);
    }
}

enum reply_kind run_count_reply(struct run *run, uint32_t number, size_t octets, int64_t at)
{
    int64_t sent_at;
    enum reply_kind kind = run_match_reply(run, number, at, &sent_at);
    if (kind == REPLY_RECEIVED)
        run_count_round_trip(run, number, octets, max_of(at - sent_at, 0));
    return kind;
}

void run_count_failed(struct run *run, uint32_t number, enum run_fault fault)
{
    int cause = fault == FAULT_DEAD_HOST  ? EHOSTUNREACH
                : fault == FAULT_SHORTAGE ? ENOBUFS
                                          : EPROTO;
    packet_log_failed(run->log, number, cause, run->tracker.timeout);
    tracker_lose(&run->tracker, number);
}

bool run_count_wrong(struct run *run, uint32_t number, const char *action, const char *cause)
{
    if (!tracker_reject(&run->tracker, number))
        return false;
    packet_log_failed(run->log, number, EPROTO, run->tracker.timeout);
    run->loss_explained = true;
    run_trouble(run, FAULT_CONNECTION, action, cause);
    return true;
}

struct run_counters *run_period_counters(const struct run *run, uint32_t number)
{
    struct period *period = periods_find(&run->periods, number);
    return period ? period->counters : NULL;
}

void run_expire(struct run *run, int64_t now)
{
    tracker_expire(&run->tracker, now);
}

/* A path that has duplicated, reordered or delayed any packet gets a whole timeout. */
int64_t run_duplicates_until(const struct run *run)
{
    const struct run_counters *counters = run->counters;
    int64_t timeout = run->tracker.timeout;
    if (!run->has_replies)
        return 0;
    if (counters->duplicates || counters->late || counters->reordered)
        return run->last_sent_at + timeout;
    return run->last_sent_at + min_of(DUPLICATE_WAIT + counters->rtt.max, timeout);
}
