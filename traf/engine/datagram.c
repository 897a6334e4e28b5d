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
#define ERROR_PAUSE MILLISECOND
#define LINGER (250 * MILLISECOND) /* for copies of the last packets */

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
    struct datagram_run *self = CONTAINER_OF(member, struct datagram_run, member);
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
    struct run *run = &CONTAINER_OF(member, struct datagram_run, member)->run;
    char text[ADDRESS_TEXT_SIZE];
    struct error error;
    if (run->carrier_fd >= 0) {
        run_fail(run, FAULT_CLOSED, "lost the path to", strerror(cause));
    } else if (cause == ECONNREFUSED) {
        run_trouble(run, FAULT_CONNECTION, "refused by", "nothing listens on that UDP port");
    } else if (!run->trouble.fault) {
        bool spent = cause == CHANNEL_TTL_SPENT;
        error_write(&error, "%s, says %s", spent ? "the TTL ran out" : strerror(cause),
                    reporter ? address_format_host(reporter, text) : "the network");
        run_trouble(run, spent ? FAULT_DEAD_HOST : fault_of_errno(cause), "cannot reach",
                    error.text);
    }
}

void datagram_open(struct run *run, const struct datagram_codec *codec)
{
    static const struct channel_listener listener = {on_received, on_reported};
    struct datagram_run *self = of_run(run);
    const struct run_settings *settings = &run->settings;
    self->codec = codec;
    self->member = (struct channel_member){
        .listener = &listener,
        .peer = &run->peer,
        .payload = codec->has_token ? &run->payload : NULL,
        .has_replies = run->has_replies,
        .alone = run_is_bulk(run) || run_settings_rate(settings) > SHARED_RATE_MAX,
    };
    self->segments = run_is_bulk(run) && run->carrier_fd < 0 && settings->size_min > 0 &&
                     settings->size_min == settings->size_max;

    struct socket_options options = socket_options_of(settings, &run->peer);
    struct error error;
    enum run_fault fault = FAULT_NONE;
    if (run->carrier_fd >= 0)
        channel_adopt(run->worker->channels, &self->member, run->carrier_fd);
    else
        fault = channel_join(run->worker->channels, &self->member, &options, &error);
    if (fault) {
        run_fail(run, fault, "cannot send to", error.text);
        return;
    }
    self->connected = run->carrier_fd >= 0 ||
                      (run_is_bulk(run) && !run->has_replies && channel_connect(&self->member));
    run_begin(run);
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
            .msg_name = self->connected ? NULL : &run->peer,
            .msg_namelen = self->connected ? 0 : address_length(&run->peer),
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
    int result = channel_send(self->member.channel, &message, 1);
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
    bool stamped =
        batch->count == 1 && run->has_replies && run->carrier_fd < 0 && !run_is_bulk(run);
    if (stamped)
        attach(batch, &batch->messages[0].msg_hdr, SOL_SOCKET, SO_TIMESTAMPING,
               &(uint32_t){SOF_TIMESTAMPING_TX_SOFTWARE}, sizeof(uint32_t));
    *at = clock_now();
    if (self->segments && batch->count > 1)
        return send_segments(self, batch);
    int result = channel_send(self->member.channel, batch->messages, batch->count);
    /* The kernel has stamped the packet by now, unless it is queued; then `at` stays. */
    if (stamped && result > 0)
        *at = channel_collect_reports(self->member.channel, *at);
    return result;
}

static void count_sent(struct datagram_run *self, const struct iovec *packet, int64_t at)
{
    self->run.counters->octets_sent += (int64_t)packet->iov_len;
    self->last_sent_at = at;
    run_count_sent(&self->run, 1, at);
}

/* This host would not take a packet. Returns whether it is worth trying the next at once. */
static bool count_refusal(struct datagram_run *self, const struct iovec *packet, int cause,
                          int64_t at)
{
    struct run *run = &self->run;
    if (cause == EAGAIN || (cause == ENOBUFS && run->pacer.rate == 0)) {
        run->hold_until = at + FULL_PAUSE;
        return false;
    }
    /* A firewall or a route that leads nowhere is the path's fault, as one hop further on. */
    enum run_fault fault = fault_of_errno(cause);
    bool path = cause == EPERM || fault == FAULT_DEAD_HOST || cause == EADDRNOTAVAIL ||
                cause == ENODEV || cause == EINVAL || cause == EACCES;
    if (!path && fault != FAULT_SHORTAGE) {
        run_fail(run, fault, "cannot send to", socket_cause_text(cause));
        return false;
    }
    if (path && run->has_replies)
        count_sent(self, packet, at);
    else
        run_count_missed(run);
    if (cause != EPERM || !run->has_replies)
        run_trouble(run, fault, "cannot send to", socket_cause_text(cause));
    if (cause != EPERM && run->pacer.rate == 0)
        run->hold_until = at + ERROR_PAUSE;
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
        if (result < 0 && !count_refusal(self, &batch.packets[0], -result, at))
            return;
        count -= result < 0 ? 1 : (uint32_t)result;
    }
}

void datagram_send(struct run *run, int64_t now)
{
    struct datagram_run *self = of_run(run);
    uint32_t space = self->segments ? RUN_SIZE_MAX : WORKER_SCRATCH_SIZE;
    uint32_t most = run->settings.size_max > space / BATCH ? space / run->settings.size_max : BATCH;
    for (int i = 0; i < BATCHES_A_TURN; i++) {
        uint32_t count = run_allowance(run, most, i ? clock_now() : now);
        send_packets(self, count);
        if (count < most)
            break;
    }
}

void datagram_expire(struct run *run, int64_t now)
{
    struct channel *channel = of_run(run)->member.channel;
    channel_collect(channel);
    int64_t lost_before = run->counters->lost;
    tracker_expire(&run->tracker, now);
    run->counters->dropped += channel_claim_drops(channel, run->counters->lost - lost_before);
}

/* All packets are accounted for, but copies and late replies may be on their way. A path that has
 * shown any gets a whole timeout to deliver them. */
int64_t datagram_linger(struct run *run, int64_t now)
{
    struct datagram_run *self = of_run(run);
    const struct run_counters *counters = run->counters;
    int64_t until = now;
    channel_collect(self->member.channel);
    if (run->has_replies) {
        int64_t wait = LINGER + counters->rtt.max;
        bool unruly = counters->duplicates || counters->late || counters->reordered;
        until = self->last_sent_at +
                (unruly || wait > run->tracker.timeout ? run->tracker.timeout : wait);
        if (counters->late)
            until += run->tracker.timeout;
    }
    return until;
}

void datagram_close(struct run *run)
{
    if (of_run(run)->member.channel)
        channel_leave(&of_run(run)->member);
}
