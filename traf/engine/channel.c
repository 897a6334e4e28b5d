#include "traf/engine/channel.h"

#include <errno.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <time.h>
#include <unistd.h>

#include <linux/errqueue.h>
#include <linux/net_tstamp.h>

#include "base/clock.h"
#include "base/net.h"
#include "base/overflow.h"

#define PRIVATE_MAX 128 /* sockets that a worker opens before it shares any */
#define MEMBERS_MAX 128
#define BUFFER_SIZE (4 << 20) /* asked of the kernel, which may give less */
#define BATCH 64
#define SLOT_SIZE (65536 + 2048) /* not a power of two, so that slots do not share cache sets */
#define CONTROL_SIZE 256
#define BATCHES_A_TURN 4
#define BATCHES_MAX 256 /* more than a full socket holds */
#define SEND_TRIES 16

struct channel {
    LIST_ENTRY(channel) in_pool;
    struct channel_pool *pool;
    struct socket_options options;
    int fd;
    struct event *readable;
    bool shareable, has_replies;
    struct overflow overflow;
    uint64_t drops_seen, drops_claimed; /* of overflow.total */
    int64_t drops_seen_at;
    size_t count;
    struct channel_member *members[MEMBERS_MAX];
};

struct channel_pool {
    struct event_base *loop;
    struct timebase *timebase;
    LIST_HEAD(, channel) channels;
    size_t count;

    /* Where datagrams are received. */
    int used; /* headers that the kernel has written to */
    struct mmsghdr messages[BATCH];
    struct iovec pieces[BATCH];
    struct address senders[BATCH];
    alignas(struct cmsghdr) char controls[BATCH][CONTROL_SIZE];
    uint8_t slots[BATCH][SLOT_SIZE];
};

struct channel_pool *channel_pool_create(struct event_base *loop, struct timebase *timebase)
{
    struct channel_pool *pool = alloc_zero(1, sizeof *pool);
    pool->loop = loop;
    pool->timebase = timebase;
    pool->used = BATCH;
    return pool;
}

void channel_pool_destroy(struct channel_pool *pool)
{
    free(pool);
}

/* As recvmmsg, into the pool's slots. */
static int receive(struct channel *channel, int flags)
{
    struct channel_pool *pool = channel->pool;
    for (int i = 0; i < pool->used; i++) {
        pool->pieces[i] = (struct iovec){pool->slots[i], SLOT_SIZE};
        pool->messages[i].msg_hdr = (struct msghdr){
            .msg_name = &pool->senders[i],
            .msg_namelen = sizeof pool->senders[i],
            .msg_iov = &pool->pieces[i],
            .msg_iovlen = 1,
            .msg_control = pool->controls[i],
            .msg_controllen = CONTROL_SIZE,
        };
    }
    int count = recvmmsg(channel->fd, pool->messages, BATCH, flags | MSG_DONTWAIT, NULL);
    pool->used = count > 0 ? count : 0;
    if (count > 0)
        timebase_update(pool->timebase);
    return count;
}

/* The kernel names the zone of each link-local sender, and of no other. A job's host need not. */
static bool is_peer(const struct channel_member *member, const struct address *address)
{
    const struct address *peer = member->peer;
    if (peer->any.sa_family != AF_INET6 || (peer->v6.sin6_scope_id && address->v6.sin6_scope_id))
        return address_equal(peer, address);
    struct address in_zone = *address;
    in_zone.v6.sin6_scope_id = peer->v6.sin6_scope_id;
    return address_equal(peer, &in_zone);
}

/* The member whose token a packet to or from `peer` carries, or NULL. */
static struct channel_member *find_owner(const struct channel *channel, const struct address *peer,
                                         const uint8_t *data, size_t length)
{
    for (size_t i = 0; i < channel->count; i++) {
        struct channel_member *member = channel->members[i];
        if (member->payload && payload_has_token(member->payload, data, length) &&
            is_peer(member, peer))
            return member;
    }
    return NULL;
}

static void deliver(struct channel *channel, int slot)
{
    struct channel_pool *pool = channel->pool;
    const struct address *sender = &pool->senders[slot];
    const uint8_t *data = pool->slots[slot];
    size_t length = pool->messages[slot].msg_len;
    int64_t at = timebase_of_message(pool->timebase, &pool->messages[slot].msg_hdr);
    struct channel_member *member = find_owner(channel, sender, data, length);
    for (size_t i = 0; !member && i < channel->count; i++)
        if (is_peer(channel->members[i], sender))
            member = channel->members[i];
    if (member)
        member->listener->received(member, data, length, at, true);
    else if (channel->count == 1)
        channel->members[0]->listener->received(channel->members[0], data, length, at, false);
}

static int cause_of(const struct sock_extended_err *report)
{
    int expired = report->ee_origin == SO_EE_ORIGIN_ICMP ? ICMP_TIME_EXCEEDED : ICMP6_TIME_EXCEEDED;
    bool in_transit = report->ee_code == ICMP_EXC_TTL;
    return report->ee_type == expired && in_transit ? CHANNEL_TTL_SPENT : (int)report->ee_errno;
}

/* An ICMP error need not quote the payload. It then concerns all that send to that peer. */
static void deliver_report(struct channel *channel, int slot, const struct cmsghdr *item)
{
    struct channel_pool *pool = channel->pool;
    const struct address *peer = &pool->senders[slot];
    const struct sock_extended_err *report = (const void *)CMSG_DATA(item);
    struct address reporter;
    bool known = address_from_sockaddr(SO_EE_OFFENDER(report), &reporter);
    struct channel_member *owner =
        find_owner(channel, peer, pool->slots[slot], pool->messages[slot].msg_len);
    for (size_t i = 0; i < channel->count; i++) {
        struct channel_member *member = channel->members[i];
        if (owner ? member == owner : is_peer(member, peer))
            member->listener->reported(member, cause_of(report), known ? &reporter : NULL);
    }
}

static const struct cmsghdr *find_report(struct msghdr *message)
{
    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item))
        if ((item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_RECVERR) ||
            (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_RECVERR))
            return item;
    return NULL;
}

/* Empties the error queue. Returns whether it held an ICMP error. `stamp` moves on to the first
 * send stamp that is later. */
static bool read_error_queue(struct channel *channel, int64_t *stamp)
{
    struct channel_pool *pool = channel->pool;
    int64_t since = *stamp;
    bool icmp = false;
    for (int count = BATCH; count == BATCH;) {
        count = receive(channel, MSG_ERRQUEUE);
        for (int i = 0; i < count; i++) {
            struct msghdr *message = &pool->messages[i].msg_hdr;
            const struct cmsghdr *item = find_report(message);
            int origin = item ? ((const struct sock_extended_err *)CMSG_DATA(item))->ee_origin : 0;
            int64_t at = timebase_of_message(pool->timebase, message);
            if (origin == SO_EE_ORIGIN_ICMP || origin == SO_EE_ORIGIN_ICMP6) {
                icmp = true;
                deliver_report(channel, i, item);
            } else if (origin == SO_EE_ORIGIN_TIMESTAMPING && *stamp == since && at > since &&
                       at < pool->timebase->now) {
                *stamp = at;
            }
        }
    }
    return icmp;
}

int64_t channel_collect_reports(struct channel *channel, int64_t since)
{
    read_error_queue(channel, &since);
    return since;
}

static void note_drops(struct channel *channel)
{
    if (channel->overflow.total != channel->drops_seen)
        channel->drops_seen_at = clock_now();
    channel->drops_seen = channel->overflow.total;
}

static void note_batch(struct channel *channel, int count)
{
    size_t octets = 0;
    if (count <= 0 || !channel->has_replies)
        return;
    for (int i = 0; i < count; i++)
        octets += channel->pool->messages[i].msg_len;
    overflow_note_batch(&channel->overflow, channel->fd, (size_t)count, octets, count == BATCH);
    note_drops(channel);
}

static void read_datagrams(struct channel *channel, int batches)
{
    for (int batch = 0; batch < batches; batch++) {
        int count = receive(channel, 0);
        int cause = count < 0 ? errno : 0;
        note_batch(channel, count);
        for (int i = 0; i < count; i++)
            deliver(channel, i);
        /* Woken for nothing, or refused: the cause waits in the error queue. */
        if (count < 0 && (batch == 0 || cause != EAGAIN))
            channel_collect_reports(channel, 0);
        if (count < 0 ? cause == EAGAIN : count < BATCH)
            return;
    }
}

static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    read_datagrams(context, BATCHES_A_TURN);
}

void channel_collect(struct channel *channel)
{
    read_datagrams(channel, BATCHES_MAX);
}

int channel_send(struct channel_member *member, struct mmsghdr *messages, unsigned count)
{
    struct channel *channel = member->channel;
    int previous = 0;
    for (unsigned i = 0; i < count; i++) {
        messages[i].msg_hdr.msg_name = member->connected ? NULL : (void *)member->peer;
        messages[i].msg_hdr.msg_namelen = member->connected ? 0 : address_length(member->peer);
    }
    for (int try = 0; try < SEND_TRIES; try++) {
        int sent = sendmmsg(channel->fd, messages, count, MSG_DONTWAIT | MSG_NOSIGNAL);
        int cause = errno;
        if (sent >= 0)
            return sent;
        /* The kernel fails one call for each ICMP error, perhaps after the queue was read. A
         * failure of this packet's own comes again. */
        if (cause == EAGAIN || cause == EPERM || cause == ENOBUFS)
            return -cause;
        bool explained = read_error_queue(channel, &(int64_t){0});
        if (!explained && cause == previous)
            return -cause;
        previous = explained ? 0 : cause;
    }
    return -EAGAIN;
}

int64_t channel_claim_drops(struct channel *channel, int64_t lost, int64_t timeout)
{
    if (lost == 0)
        return 0;
    overflow_sample(&channel->overflow, channel->fd);
    note_drops(channel);
    /* Drops that no one claimed in time were of duplicates or foreign datagrams. */
    if (clock_now() - channel->drops_seen_at > timeout + SECOND)
        channel->drops_claimed = channel->drops_seen;
    int64_t claimed = min_of((int64_t)(channel->drops_seen - channel->drops_claimed), lost);
    channel->drops_claimed += (uint64_t)claimed;
    return claimed;
}

static struct channel *add_channel(struct channel_pool *pool, int fd)
{
    struct channel *channel = alloc_zero(1, sizeof *channel);
    channel->pool = pool;
    channel->fd = fd;
    channel->readable = event_new(pool->loop, fd, EV_READ | EV_PERSIST, on_readable, channel);
    event_add(channel->readable, NULL);
    LIST_INSERT_HEAD(&pool->channels, channel, in_pool);
    pool->count++;
    return channel;
}

static void add_member(struct channel *channel, struct channel_member *member)
{
    channel->members[channel->count++] = member;
    member->channel = channel;
}

static bool has_room_for(const struct channel *channel, const struct channel_member *newcomer,
                         const struct socket_options *options)
{
    if (!channel->shareable || channel->count == MEMBERS_MAX ||
        channel->has_replies != newcomer->has_replies ||
        !socket_options_equal(&channel->options, options))
        return false;
    for (size_t i = 0; channel->has_replies && i < channel->count; i++) {
        const struct channel_member *member = channel->members[i];
        bool distinct = member->payload && newcomer->payload &&
                        (uint32_t)member->payload->seed != (uint32_t)newcomer->payload->seed;
        if (!distinct && is_peer(member, newcomer->peer))
            return false;
    }
    return true;
}

static bool share(struct channel_pool *pool, struct channel_member *member,
                  const struct socket_options *options)
{
    struct channel *channel;
    LIST_FOREACH (channel, &pool->channels, in_pool) {
        if (!member->alone && has_room_for(channel, member, options)) {
            add_member(channel, member);
            return true;
        }
    }
    return false;
}

static void tune(int fd, const struct socket_options *options, bool has_replies)
{
    if (options->family == AF_INET6)
        net_option(fd, IPPROTO_IPV6, IPV6_RECVERR, 1);
    else
        net_option(fd, IPPROTO_IP, IP_RECVERR, 1);
    net_option(fd, SOL_SOCKET, SO_SNDBUF, BUFFER_SIZE);
    if (!has_replies)
        return;
    if (!net_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_SIZE))
        net_option(fd, SOL_SOCKET, SO_RCVBUF, BUFFER_SIZE);
    net_option(fd, SOL_SOCKET, SO_TIMESTAMPING,
               SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE |
                   SOF_TIMESTAMPING_OPT_TSONLY);
}

enum run_fault channel_join(struct channel_pool *pool, struct channel_member *member,
                            const struct socket_options *options, struct error *error)
{
    if (pool->count >= PRIVATE_MAX && share(pool, member, options))
        return FAULT_NONE;
    int fd;
    enum run_fault fault = socket_open(options, SOCK_DGRAM, &fd, error);
    if (fault)
        return fault == FAULT_SHORTAGE && share(pool, member, options) ? FAULT_NONE : fault;
    tune(fd, options, member->has_replies);
    struct channel *channel = add_channel(pool, fd);
    channel->options = *options;
    channel->shareable = !member->alone;
    channel->has_replies = member->has_replies;
    add_member(channel, member);
    return FAULT_NONE;
}

void channel_connect(struct channel_member *member)
{
    member->connected =
        connect(member->channel->fd, &member->peer->any, address_length(member->peer)) == 0;
}

bool channel_is_shared(const struct channel *channel)
{
    return channel->count > 1;
}

void channel_leave(struct channel_member *member)
{
    struct channel *channel = member->channel;
    size_t at = 0;
    while (channel->members[at] != member)
        at++;
    channel->members[at] = channel->members[--channel->count];
    member->channel = NULL;
    if (channel->count > 0)
        return;
    LIST_REMOVE(channel, in_pool);
    channel->pool->count--;
    event_free(channel->readable);
    close(channel->fd);
    free(channel);
}
