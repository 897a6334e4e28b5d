/* Probes that are ICMP echo requests or UDP datagrams.
 *
 *     0  the run's token     4  the sweep's number     5  the TTL     6  a filler     8  zeros
 *
 * Routers choose among equal paths by the first four octets after the IP header. For ICMP those
 * hold the checksum, so the filler keeps it the same in every probe, as Paris traceroute does. */
#include <errno.h>
#include <string.h>

#include "base/checksum.h"
#include "traf/engine/echo_header.h"
#include "traf/probes/trace/sweep.h"

#define TRACEROUTE_PORT 33434
#define SEQUENCE_AT 6 /* in the ICMP header */
#define TAG_AT 4
#define FILLER_AT 6
#define FIELD 2
#define NO_TAG (-1)

static bool is_icmp(const struct run *run)
{
    return ((const struct trace_settings *)run->own_settings)->method == METHOD_ICMP;
}

static uint16_t tag_of(const struct trace_run *self)
{
    return (uint16_t)(self->number << 8 | self->probe.ttl);
}

/* Runs that share a raw socket share its identifier, so each counts from a place of its own. */
static uint16_t first_sequence(const struct run *run)
{
    return (uint16_t)(run->payload.seed >> 32);
}

static enum run_fault send_probe(struct trace_run *self, uint8_t ttl, struct error *error)
{
    struct run *run = &self->datagrams.run;
    uint8_t *header = run->worker->scratch;
    uint8_t *payload = header + ECHO_HEADER_SIZE;
    uint16_t sequence = (uint16_t)(first_sequence(run) + tag_of(self));
    size_t size = run->payload.size_max;
    memset(payload, 0, size);
    store_be(header + SEQUENCE_AT, FIELD, sequence);
    store_be(payload, TAG_AT, (uint32_t)run->payload.seed);
    store_be(payload + TAG_AT, FIELD, tag_of(self));
    store_be(payload + FILLER_AT, FIELD,
             internet_checksum(header + SEQUENCE_AT, FIELD + FILLER_AT));
    int cause =
        datagram_send_one(run, self->probe.flow, ttl, sequence, is_icmp(run) ? header : payload,
                          size + (is_icmp(run) ? ECHO_HEADER_SIZE : 0), &self->probe.sent_at);
    return sweep_fault_of(cause, error);
}

static int32_t read_tag(const struct run *run, const uint8_t *data, size_t length)
{
    return length >= FILLER_AT && payload_has_token(&run->payload, data, length)
               ? (int32_t)load_be(data + TAG_AT, FIELD)
               : NO_TAG;
}

/* Whether an answer is to the probe under way. One that names no probe can only be taken to be. */
static bool is_awaited(struct trace_run *self, int32_t tag, int64_t at)
{
    self->must_wait_in_full |= tag == NO_TAG;
    if (self->stage == SWEEP_AWAITING &&
        (tag == NO_TAG ? at >= self->probe.sent_at : tag == tag_of(self)))
        return true;
    if (tag != NO_TAG && (uint8_t)tag) /* a router was slower than the wait for it */
        self->slowest =
            min_of(2 * self->slowest + MILLISECOND * 50, self->datagrams.run.tracker.timeout);
    return false;
}

static void hear_host(struct trace_run *self, int32_t tag, int64_t at, uint8_t reply_ttl)
{
    struct run *run = &self->datagrams.run;
    if (is_awaited(self, tag, at))
        sweep_hear_host(self, at, reply_ttl);
    else if (tag != NO_TAG && !(uint8_t)tag) /* it is late, or a copy */
        run_count_reply(run, self->number - (uint8_t)(self->number - ((uint32_t)tag >> 8)), 0, at);
}

static bool read_reply(struct run *run, const struct arrival *reply, uint32_t *number UNUSED)
{
    int32_t tag = read_tag(run, reply->data, reply->length);
    /* A UDP service may answer in words of its own. */
    if (tag != NO_TAG || !is_icmp(run))
        hear_host(trace_of(run), tag, reply->at, reply->ttl);
    return false;
}

/* A firewall on the way may say "port unreachable" too, so only the host's own is an arrival. */
static void on_reported(struct run *run, const struct icmp_error *error)
{
    struct trace_run *self = trace_of(run);
    struct address reporter = error->reporter;
    int32_t tag = error->sequence >= 0 ? (uint16_t)(error->sequence - first_sequence(run))
                                       : read_tag(run, error->quoted, error->quoted_length);
    if (error->sequence >= 0 && tag >> 8 != (uint8_t)self->number) /* another run's */
        return;
    address_set_port(&reporter, address_port(&run->peer));
    if (!is_icmp(run) && error->cause == ECONNREFUSED &&
        member_sends_to(self->datagrams.member, &reporter))
        hear_host(self, tag, error->at, error->ttl);
    else if (is_awaited(self, tag, error->at))
        sweep_hear_error(self, error);
}

static void settle(struct trace_run *self)
{
    if (self->stage == SWEEP_AWAITING)
        datagram_collect(&self->datagrams.run);
}

static void open_run(struct run *run)
{
    static const struct trace_means means = {send_probe, settle};
    static const struct datagram_codec udp = {NULL, read_reply, on_reported, .has_token = true};
    static const struct datagram_codec icmp = {NULL, read_reply, on_reported, .has_token = true,
                                               .icmp = true};
    if (!is_icmp(run) && !address_port(&run->peer))
        address_set_port(&run->peer, TRACEROUTE_PORT);
    sweep_open(run, &means);
    datagram_open(run, is_icmp(run) ? &icmp : &udp);
}

static void close_run(struct run *run)
{
    datagram_close(run);
    sweep_close(run);
}

const struct run_ops trace_datagram_ops = {
    .size = sizeof(struct trace_run),
    .counters_size = sizeof(struct trace_counters),
    .may_crowd = true,
    .keeps_apart = true,
    .has_fixed_ports = true,
    .open = open_run,
    .send = sweep_send,
    .expire = datagram_expire,
    .linger = sweep_linger,
    .end_period = sweep_end_period,
    .moved = datagram_moved,
    .close = close_run,
};
