#include "traf/engine/datagram.h"

#include <errno.h>
#include <linux/net_tstamp.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <string.h>

#include "traf/engine/echo_header.h"
#include "traf/engine/flow_sockets.h"

#define BATCH 64 /* packets; the most that older kernels take with UDP_SEGMENT */
#define BATCHES_A_TURN 2
#define LOAD_OCTETS 512 /* of a packet, for which it counts once more in a socket's load */
#define FULL_PAUSE (250 * MICROSECOND) /* while the socket or the interface takes no more */
#define FULL_PAUSE_MAX (10 * MILLISECOND)
#define ERROR_PAUSE MILLISECOND
#define MOVE_INTERVAL SECOND /* the least time between two new sockets */

/* Packets that lie end to end in the worker's scratch space. */
struct batch {
    uint32_t count;
    struct iovec packets[BATCH];
    struct mmsghdr messages[BATCH];
    struct control_data control;
};

static struct datagram_run *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct datagram_run, run);
}

static size_t header_size(const struct datagram_run *self)
{
    return self->codec->icmp ? ECHO_HEADER_SIZE : 0;
}

/* Runs that share a socket share its identifier, so each counts from a place of its own. */
static uint16_t sequence_of(const struct run *run, int64_t number)
{
    return (uint16_t)((run->payload.seed >> 16) + (uint64_t)number);
}

static bool is_from_another_port(const struct channel_member *member, const struct address *sender)
{
    struct address moved = *sender;
    address_set_port(&moved, address_port(member->peer));
    return member_sends_to(member, &moved);
}

static void on_received(struct channel_member *member, const struct arrival *arrival,
                        bool from_peer)
{
    struct datagram_run *self = member->owner;
    struct run *run = &self->run;
    struct arrival reply = *arrival;
    uint32_t number;
    if (!run->has_replies)
        return;
    if (reply.at < run->counters->began) /* a step of the wall clock has spoilt the timestamp */
        reply.at = run->worker->timebase.now;
    if (!from_peer && !(run->settings->any_port && is_from_another_port(member, reply.sender)))
        run->counters->foreign++;
    else if (self->codec->read(run, &reply, &number) && reply.dscp != run->settings->dscp)
        FOR_RUN_AND_PERIOD (struct run_counters, counters, run, number)
            counters->remarked++;
    run_wake(run);
}

/* Whether it is that of a packet that is outstanding, or of one of the few before. */
static bool is_recent(const struct run *run, uint16_t sequence)
{
    uint16_t age = sequence_of(run, run->counters->sent - 1) - sequence;
    return age < run->counters->sent - max_of(run->tracker.oldest - BATCH, 0);
}

static void on_reported(struct channel_member *member, const struct icmp_error *report)
{
    struct datagram_run *self = member->owner;
    struct run *run = &self->run;
    int cause = report->cause;
    char text[ADDRESS_TEXT_SIZE];
    struct error error;
    if (self->codec->reported) {
        self->codec->reported(run, report);
        return;
    }
    if (report->sequence >= 0 && !is_recent(run, (uint16_t)report->sequence))
        return;
    run->loss_explained = true;
    packet_log_blame(run->log, cause, report->type);
    if (cause == ECONNREFUSED && !self->codec->icmp) {
        run_trouble(run, FAULT_CONNECTION, "refused by", "nothing listens on that UDP port");
        if (self->codec->refused)
            self->codec->refused(run);
    } else if (!run->trouble.fault) {
        error_write(&error, "%s, says %s", icmp_error_text(cause),
                    report->reporter.any.sa_family ? address_format_host(&report->reporter, text)
                                                   : "the network");
        run_trouble(run,
                    cause < 0 || cause == ECONNREFUSED ? FAULT_DEAD_HOST : fault_of_errno(cause),
                    "cannot reach", error.text);
    }
}

static void on_stamped(struct channel_member *member, uint32_t number, int64_t at)
{
    tracker_restamp(&((struct datagram_run *)member->owner)->run.tracker, number, at);
}

static struct channel_need need_of(const struct datagram_run *self, enum channel_company company)
{
    static const struct channel_listener listener = {on_received, on_reported, on_stamped};
    return (struct channel_need){&listener,         &self->run.options,
                                 self->codec->icmp, self->run.has_replies,
                                 company,           self->codec->is_negotiated};
}

static struct channel_member member_of(struct datagram_run *self)
{
    const struct run_settings *settings = self->run.settings;
    int64_t rate = clamp((int64_t)run_settings_rate(settings), 1, RUN_SLOW_RATE);
    return (struct channel_member){
        .owner = self,
        .peer = &self->run.peer,
        .token = (uint32_t)self->run.payload.seed,
        .load = (uint16_t)(rate * (1 + settings->size_max / LOAD_OCTETS)),
        .has_token = self->codec->has_token,
    };
}

static enum run_fault join(struct datagram_run *self, struct channel_member *member,
                           enum channel_company company, struct error *error)
{
    struct run *run = &self->run;
    struct channel_need need = need_of(self, company);
    *member = member_of(self);
    if (run->flows)
        return flow_sockets_open(run, member, &need, error);
    enum run_fault fault = channel_join(run->worker->channels, member, &need, error);
    if (fault)
        return fault;
    if (run_is_bulk(run) && !run->has_replies)
        channel_connect(member);
    self->member = member;
    self->company = (uint8_t)company;
    return FAULT_NONE;
}

void datagram_open(struct run *run, const struct datagram_codec *codec)
{
    struct datagram_run *self = of_run(run);
    const struct run_settings *settings = run->settings;
    /* With neither a token nor a known port, only the socket tells whose a reply is. */
    bool alone = run_is_bulk(run) || run_settings_rate(settings) > RUN_SLOW_RATE ||
                 (settings->any_port && !codec->has_token) || codec->is_negotiated;
    struct error error;
    self->codec = codec;
    self->segments = run_is_bulk(run) && !codec->icmp && settings->size_min > 0 &&
                     settings->size_min == settings->size_max;
    enum run_fault fault = join(self, &self->first, alone ? COMPANY_NONE : COMPANY_ANY, &error);
    if (fault)
        run_fail(run, fault, "cannot send to", error.text);
    else if (!codec->is_negotiated)
        run_begin(run);
}

static void leave(struct datagram_run *self, struct channel_member **place)
{
    struct channel_member *member = *place;
    if (member && member->channel)
        channel_leave(member);
    if (member != &self->first)
        free(member);
    *place = NULL;
}

/* Takes another socket, if it can. */
static bool move(struct datagram_run *self, enum channel_company company, int64_t now)
{
    struct channel_member *present = self->member;
    if (now - self->moved_at < MOVE_INTERVAL)
        return false;
    self->moved_at = now;
    leave(self, &self->former);
    struct channel_member *next = alloc_zero(1, sizeof *next);
    if (join(self, next, company, &(struct error){""})) {
        free(next);
        return false;
    }
    self->former = present;
    return true;
}

void datagram_moved(struct run *run)
{
    if (run->flows)
        flow_sockets_close(run->flows);
    else
        of_run(run)->must_move = true;
}

/* Builds the next packets, each as a message of its own. */
static void build(struct datagram_run *self, struct batch *batch, uint32_t count)
{
    struct run *run = &self->run;
    uint8_t *out = run->worker->scratch;
    batch->count = count;
    batch->control.length = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t number = (uint32_t)run->counters->sent + i;
        size_t size = header_size(self) + self->codec->write(run, number, out + header_size(self));
        if (self->codec->icmp)
            channel_frame_echo(self->member->channel, sequence_of(run, number), out, size);
        batch->packets[i] = (struct iovec){out, size};
        batch->messages[i].msg_hdr = (struct msghdr){
            .msg_iov = &batch->packets[i],
            .msg_iovlen = 1,
        };
        out += size;
    }
}

/* Hands the whole batch to the kernel as one buffer, for it to cut up. */
static int send_segments(struct datagram_run *self, struct batch *batch)
{
    uint16_t size = (uint16_t)batch->packets[0].iov_len;
    struct iovec all = {batch->packets[0].iov_base, (size_t)size * batch->count};
    struct mmsghdr message = batch->messages[0];
    message.msg_hdr.msg_iov = &all;
    control_data_add(&batch->control, SOL_UDP, UDP_SEGMENT, &size, sizeof size);
    int result = channel_send(self->member, &self->run.options, &batch->control, &message, 1);
    if (result == -EINVAL || result == -EIO || result == -EMSGSIZE || result == -ENOPROTOOPT) {
        self->segments = false;
        return 0;
    }
    return result < 0 ? result : (int)batch->count;
}

static bool wants_stamp(const struct run *run, const struct batch *batch)
{
    return batch->count == 1 && run->has_replies && !run_is_bulk(run);
}

/* Sends the start of a batch. Returns how many went, or a negative errno, and sets when. */
static int transmit(struct datagram_run *self, struct batch *batch, int64_t *at)
{
    struct run *run = &self->run;
    if (wants_stamp(run, batch))
        control_data_add(&batch->control, SOL_SOCKET, SO_TIMESTAMPING,
                         &(uint32_t){SOF_TIMESTAMPING_TX_SOFTWARE}, sizeof(uint32_t));
    *at = clock_now();
    if (self->segments && batch->count > 1)
        return send_segments(self, batch);
    return channel_send(self->member, &run->options, &batch->control, batch->messages,
                        batch->count);
}

/* A crowd worker reads the stamps of many runs at once. */
static void take_stamp(struct datagram_run *self, int64_t at)
{
    struct worker *worker = self->run.worker;
    channel_expect_stamp(self->member, (uint32_t)(self->run.counters->sent - 1), at);
    if (worker->kind != WORKER_CROWD)
        channel_pool_read_stamps(worker->channels);
}

static void count_sent(struct datagram_run *self, const struct iovec *packet, int64_t at)
{
    self->run.counters->octets_sent += (int64_t)(packet->iov_len - header_size(self));
    self->last_was_refused = false;
    run_spend(&self->run, 1);
    run_count_sent(&self->run, 1, at);
}

/* The socket or the interface takes no more. Returns whether to try again at once. */
static bool wait_for_room(struct datagram_run *self, int64_t at)
{
    struct run *run = &self->run;
    /* Packets that wait for a dead neighbour's address stay in their socket's buffer. So a run that
     * is being answered leaves a full socket for one with room, and any other keeps apart. */
    bool answered = run->counters->received && run->tracker.highest == run->counters->sent - 1;
    if (channel_is_shared(self->member->channel) &&
        move(self, answered ? COMPANY_ROOMY : COMPANY_SUSPECTS, at))
        return true;
    int64_t gap = run->pacer.rate > 0 ? (int64_t)(SECOND / run->pacer.rate) : 0;
    run->hold_until = at + clamp(gap / 4, FULL_PAUSE, FULL_PAUSE_MAX);
    run->held_by = HOLD_BUFFER;
    return false;
}

/* This host would not take a packet. Returns whether it is worth trying the next at once. */
static bool count_refusal(struct datagram_run *self, int cause, int64_t at)
{
    struct run *run = &self->run;
    enum run_fault fault = fault_of_errno(cause);
    bool may_pass = cause == EPERM || fault == FAULT_DEAD_HOST || cause == EADDRNOTAVAIL ||
                    cause == ENODEV || cause == ENXIO || cause == EINVAL || cause == EACCES;
    if (!may_pass && fault != FAULT_SHORTAGE) {
        run_fail(run, fault, "cannot send to", socket_cause_text(cause));
        return false;
    }
    run_spend(run, 1);
    if (may_pass) {
        run_count_unsent(run, at);
        packet_log_blame(run->log, cause, 0);
    } else {
        run_count_starved(run);
    }
    /* A firewall's drop is loss as on any path, and must not stop the job of an IEN 172 user. */
    if (cause != EPERM || !run->has_replies)
        run_trouble(run, fault, "cannot send to", socket_cause_text(cause));
    /* A connected socket keeps its source address, which may be gone. */
    self->must_move |= !run->flows && self->member->connected && may_pass && cause != EPERM;
    if (run->pacer.rate == 0 && (cause != EPERM || self->last_was_refused))
        run->hold_until = at + ERROR_PAUSE;
    self->last_was_refused = true;
    return run->hold_until <= at;
}

/* Has the run send through a flow's socket. Returns 0 or an errno. */
static int take_flow(struct datagram_run *self, uint16_t flow)
{
    struct channel_need need = need_of(self, COMPANY_NONE);
    self->member = &self->run.flows->each[flow].member;
    return flow_sockets_prepare(&self->run, &self->run.flows->each[flow], &need);
}

/* As transmit, for up to `count` new packets. */
static int send_batch(struct datagram_run *self, struct batch *batch, uint32_t count, int64_t *at)
{
    const struct flows *flows = self->run.flows;
    int cause = flows ? take_flow(self, flows_next(flows, self->run.counters)) : 0;
    if (cause) {
        batch->count = 0;
        *at = clock_now();
        return -cause;
    }
    build(self, batch, flows && flows->count > 1 ? 1 : count);
    return transmit(self, batch, at);
}

static void send_packets(struct datagram_run *self, uint32_t count)
{
    while (count > 0) {
        struct batch batch;
        int64_t at;
        int result = send_batch(self, &batch, count, &at);
        for (int i = 0; i < result && (uint32_t)i < batch.count; i++)
            count_sent(self, &batch.packets[i], at);
        if (result > 0 && wants_stamp(&self->run, &batch))
            take_stamp(self, at);
        bool full = result == -EAGAIN || (result == -ENOBUFS && self->run.pacer.rate == 0);
        if (result < 0 && !(full ? wait_for_room(self, at) : count_refusal(self, -result, at)))
            return;
        count -= result >= 0 ? (uint32_t)result : !full;
    }
}

void datagram_send(struct run *run, int64_t now)
{
    struct datagram_run *self = of_run(run);
    if (self->must_move)
        self->must_move = !move(self, self->company, now);
    if (self->former &&
        now - self->moved_at > run->settings->timeout_ms * MILLISECOND + MOVE_INTERVAL)
        leave(self, &self->former);
    uint32_t space = self->segments ? RUN_SIZE_MAX : WORKER_SCRATCH_SIZE;
    uint32_t largest = run->payload.size_max + (uint32_t)header_size(self);
    uint32_t most = largest > space / BATCH ? space / largest : BATCH;
    for (int i = 0; i < BATCHES_A_TURN; i++) {
        uint32_t count = run_allowance(run, most, i ? clock_now() : now);
        send_packets(self, count);
        if (count < most)
            break;
    }
}

int datagram_send_one(struct run *run, uint16_t flow, uint8_t ttl, uint16_t sequence,
                      uint8_t *message, size_t length, int64_t *at)
{
    struct datagram_run *self = of_run(run);
    bool v6 = run->options.family == AF_INET6;
    struct control_data control = {0};
    struct iovec packet = {message, length};
    struct mmsghdr header = {.msg_hdr = {.msg_iov = &packet, .msg_iovlen = 1}};
    int cause = take_flow(self, flow);
    if (!cause && self->codec->icmp)
        channel_frame_echo(self->member->channel, sequence, message, length);
    control_data_add(&control, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_HOPLIMIT : IP_TTL,
                     &(int){ttl}, sizeof(int));
    *at = clock_now();
    int result = cause ? -cause : channel_send(self->member, &run->options, &control, &header, 1);
    return result < 0 ? -result : 0;
}

uint16_t datagram_local_port(struct run *run, int64_t now)
{
    struct datagram_run *self = of_run(run);
    if (self->must_move)
        self->must_move = !move(self, self->company, now);
    if (run->flows) /* a socket that has no route yet still has its port */
        take_flow(self, 0);
    return self->must_move || !self->member->channel ? 0 : channel_port(self->member->channel);
}

void datagram_redirect(struct run *run, uint16_t port)
{
    struct channel_member *member = of_run(run)->member;
    leave(of_run(run), &of_run(run)->former);
    address_set_port(&run->peer, port);
    channel_follow_peer(member);
}

void datagram_collect(struct run *run)
{
    struct datagram_run *self = of_run(run);
    if (run->flows)
        flow_sockets_collect(run->flows);
    else
        channel_collect(self->member->channel);
    if (self->former)
        channel_collect(self->former->channel);
}

void datagram_expire(struct run *run, int64_t now)
{
    datagram_collect(run);
    int64_t lost_before = run->counters->lost;
    tracker_expire(&run->tracker, now);
    int64_t lost = run->counters->lost - lost_before;
    run->counters->dropped +=
        run->flows ? flow_sockets_claim_drops(run->flows, lost, run->tracker.timeout)
                   : channel_claim_drops(of_run(run)->member->channel, lost, run->tracker.timeout);
}

int64_t datagram_linger(struct run *run, int64_t now)
{
    datagram_collect(run);
    return max_of(now, run_duplicates_until(run));
}

void datagram_close(struct run *run)
{
    struct datagram_run *self = of_run(run);
    if (run->flows)
        flow_sockets_close(run->flows);
    else
        leave(self, &self->member);
    leave(self, &self->former);
}
