#include "traf/engine/datagram.h"

#include <errno.h>
#include <linux/net_tstamp.h>
#include <netinet/udp.h>
#include <stdalign.h>
#include <string.h>

#define BATCH 64 /* packets; the most that older kernels take with UDP_SEGMENT */
#define BATCHES_A_TURN 2
#define SHARED_RATE_MAX 100
#define FULL_PAUSE (250 * MICROSECOND) /* while the socket or the interface takes no more */
#define FULL_PAUSE_MAX (10 * MILLISECOND)
#define ERROR_PAUSE MILLISECOND
#define MOVE_INTERVAL SECOND /* the least time between two new sockets */

/* Packets that lie end to end in the worker's scratch space. */
struct batch {
    uint32_t count;
    struct iovec packets[BATCH];
    struct mmsghdr messages[BATCH];
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(uint32_t))];
};

static struct datagram_run *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct datagram_run, run);
}

static void on_received(struct channel_member *member, const uint8_t *data, size_t length,
                        int64_t at, bool from_peer)
{
    struct datagram_run *self = member->owner;
    struct run *run = &self->run;
    if (!run->has_replies)
        return;
    if (at < run->counters->began) /* a step of the wall clock has spoilt the timestamp */
        at = run->worker->timebase.now;
    if (!from_peer)
        run->counters->foreign++;
    else
        self->codec->read(run, data, length, at);
    run_wake(run);
}

static void on_reported(struct channel_member *member, int cause, const struct address *reporter)
{
    struct run *run = &((struct datagram_run *)member->owner)->run;
    char text[ADDRESS_TEXT_SIZE];
    struct error error;
    run->loss_explained = true;
    if (cause == ECONNREFUSED) {
        run_trouble(run, FAULT_CONNECTION, "refused by", "nothing listens on that UDP port");
    } else if (!run->trouble.fault) {
        bool spent = cause == CHANNEL_TTL_SPENT;
        const char *words = cause == EMSGSIZE ? "the packet is too big" : strerror(cause);
        error_write(&error, "%s, says %s", spent ? "the TTL ran out" : words,
                    reporter ? address_format_host(reporter, text) : "the network");
        run_trouble(run, spent ? FAULT_DEAD_HOST : fault_of_errno(cause), "cannot reach",
                    error.text);
    }
}

static enum run_fault join(struct datagram_run *self, struct channel_member *member, bool alone,
                           struct error *error)
{
    static const struct channel_listener listener = {on_received, on_reported};
    struct run *run = &self->run;
    *member = (struct channel_member){
        .listener = &listener,
        .owner = self,
        .peer = &run->peer,
        .payload = self->codec->has_token ? &run->payload : NULL,
        .has_replies = run->has_replies,
        .alone = alone,
    };
    enum run_fault fault = channel_join(run->worker->channels, member, &run->options, error);
    if (fault)
        return fault;
    if (run_is_bulk(run) && !run->has_replies)
        channel_connect(member);
    self->member = member;
    return FAULT_NONE;
}

void datagram_open(struct run *run, const struct datagram_codec *codec)
{
    struct datagram_run *self = of_run(run);
    const struct run_settings *settings = &run->settings;
    bool fast = run_is_bulk(run) || run_settings_rate(settings) > SHARED_RATE_MAX;
    struct error error;
    self->codec = codec;
    self->segments =
        run_is_bulk(run) && settings->size_min > 0 && settings->size_min == settings->size_max;
    enum run_fault fault = join(self, self->members, fast, &error);
    if (fault)
        run_fail(run, fault, "cannot send to", error.text);
    else
        run_begin(run);
}

/* The member that the run does not send through. */
static struct channel_member *former_of(struct datagram_run *self)
{
    return &self->members[self->member == self->members];
}

static void leave(struct channel_member *member)
{
    if (member->channel)
        channel_leave(member);
}

/* Takes another socket, if it can. */
static bool move(struct datagram_run *self, bool alone, int64_t now)
{
    if (now - self->moved_at < MOVE_INTERVAL)
        return false;
    self->moved_at = now;
    leave(former_of(self));
    return join(self, former_of(self), alone, &(struct error){""}) == FAULT_NONE;
}

void datagram_moved(struct run *run)
{
    of_run(run)->must_move = true;
}

/* Builds the next packets, each as a message of its own. */
static void build(struct datagram_run *self, struct batch *batch, uint32_t count)
{
    struct run *run = &self->run;
    uint8_t *out = run->worker->scratch;
    batch->count = count;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t number = (uint32_t)run->counters->sent + i;
        size_t size = self->codec->write(run, number, out);
        batch->packets[i] = (struct iovec){out, size};
        batch->messages[i].msg_hdr = (struct msghdr){
            .msg_iov = &batch->packets[i],
            .msg_iovlen = 1,
        };
        out += size;
    }
}

static void attach(struct batch *batch, struct msghdr *message, int level, int type,
                   const void *data, size_t length)
{
    memset(batch->control, 0, sizeof batch->control);
    message->msg_control = batch->control;
    message->msg_controllen = CMSG_SPACE(length);
    struct cmsghdr *item = CMSG_FIRSTHDR(message);
    *item = (struct cmsghdr){.cmsg_len = CMSG_LEN(length), .cmsg_level = level, .cmsg_type = type};
    memcpy(CMSG_DATA(item), data, length);
}

/* Hands the whole batch to the kernel as one buffer, for it to cut up. */
static int send_segments(struct datagram_run *self, struct batch *batch)
{
    uint16_t size = (uint16_t)batch->packets[0].iov_len;
    struct iovec all = {batch->packets[0].iov_base, (size_t)size * batch->count};
    struct mmsghdr message = batch->messages[0];
    message.msg_hdr.msg_iov = &all;
    attach(batch, &message.msg_hdr, SOL_UDP, UDP_SEGMENT, &size, sizeof size);
    int result = channel_send(self->member, &message, 1);
    if (result == -EINVAL || result == -EIO || result == -EMSGSIZE || result == -ENOPROTOOPT) {
        self->segments = false;
        return 0;
    }
    return result < 0 ? result : (int)batch->count;
}

/* Sends the start of a batch. Returns how many went, or a negative errno, and sets when. */
static int transmit(struct datagram_run *self, struct batch *batch, int64_t *at)
{
    struct run *run = &self->run;
    bool stamped = batch->count == 1 && run->has_replies && !run_is_bulk(run);
    if (stamped)
        attach(batch, &batch->messages[0].msg_hdr, SOL_SOCKET, SO_TIMESTAMPING,
               &(uint32_t){SOF_TIMESTAMPING_TX_SOFTWARE}, sizeof(uint32_t));
    *at = clock_now();
    if (self->segments && batch->count > 1)
        return send_segments(self, batch);
    int result = channel_send(self->member, batch->messages, batch->count);
    /* The kernel has stamped the packet by now, unless it is queued; then `at` stays. */
    if (stamped && result > 0)
        *at = channel_collect_reports(self->member->channel, *at);
    return result;
}

static void count_sent(struct datagram_run *self, const struct iovec *packet, int64_t at)
{
    self->run.counters->octets_sent += (int64_t)packet->iov_len;
    self->last_was_refused = false;
    run_spend(&self->run, 1);
    run_count_sent(&self->run, 1, at);
}

/* The socket or the interface takes no more. Returns whether to try again at once. */
static bool wait_for_room(struct datagram_run *self, int64_t at)
{
    struct run *run = &self->run;
    /* Packets that wait for a dead neighbour's address stay in their socket's buffer. Each run that
     * finds a shared socket full takes one of its own, so that none holds up another. */
    if (channel_is_shared(self->member->channel) && move(self, true, at))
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
    if (may_pass)
        run_count_unsent(run, 1, at);
    else
        run_count_starved(run);
    /* A firewall's drop is loss as on any path, and must not stop the job of an IEN 172 user. */
    if (cause != EPERM || !run->has_replies)
        run_trouble(run, fault, "cannot send to", socket_cause_text(cause));
    /* A connected socket keeps its source address, which may be gone. */
    self->must_move |= self->member->connected && may_pass && cause != EPERM;
    if (run->pacer.rate == 0 && (cause != EPERM || self->last_was_refused))
        run->hold_until = at + ERROR_PAUSE;
    self->last_was_refused = true;
    return run->hold_until <= at;
}

static void send_packets(struct datagram_run *self, uint32_t count)
{
    while (count > 0) {
        struct batch batch;
        int64_t at;
        build(self, &batch, count);
        int result = transmit(self, &batch, &at);
        for (int i = 0; i < result; i++)
            count_sent(self, &batch.packets[i], at);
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
        self->must_move = !move(self, self->member->alone, now);
    if (now - self->moved_at > run->settings.timeout_ms * MILLISECOND + MOVE_INTERVAL)
        leave(former_of(self));
    uint32_t space = self->segments ? RUN_SIZE_MAX : WORKER_SCRATCH_SIZE;
    uint32_t most = run->settings.size_max > space / BATCH ? space / run->settings.size_max : BATCH;
    for (int i = 0; i < BATCHES_A_TURN; i++) {
        uint32_t count = run_allowance(run, most, i ? clock_now() : now);
        send_packets(self, count);
        if (count < most)
            break;
    }
}

static void collect(struct datagram_run *self)
{
    for (size_t i = 0; i < COUNT_OF(self->members); i++)
        if (self->members[i].channel)
            channel_collect(self->members[i].channel);
}

void datagram_expire(struct run *run, int64_t now)
{
    collect(of_run(run));
    int64_t lost_before = run->counters->lost;
    tracker_expire(&run->tracker, now);
    run->counters->dropped += channel_claim_drops(
        of_run(run)->member->channel, run->counters->lost - lost_before, run->tracker.timeout);
}

int64_t datagram_linger(struct run *run, int64_t now)
{
    collect(of_run(run));
    return max_of(now, run_duplicates_until(run));
}

void datagram_close(struct run *run)
{
    leave(&of_run(run)->members[0]);
    leave(&of_run(run)->members[1]);
}
