#include <errno.h>
#include <netinet/udp.h>
#include <string.h>
#include <time.h>

#include <linux/errqueue.h>

#include "base/clock.h"
#include "traf/engine/channel_state.h"
#include "traf/engine/echo_header.h"

#define BATCHES_A_TURN 4
#define BATCHES_MAX 2048 /* more than a full socket holds */
#define SEND_TRIES 16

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
            .msg_controllen = SLOT_CONTROL_SIZE,
        };
    }
    int count = recvmmsg(channel->fd, pool->messages, RECEIVE_BATCH, flags | MSG_DONTWAIT, NULL);
    pool->used = count > 0 ? count : 0;
    if (count > 0)
        timebase_update(pool->timebase);
    return count;
}

/* Moves past the header of one of this socket's echo messages. */
static bool unframe(const struct channel *channel, struct arrival *arrival,
                    struct echo_header *header)
{
    return echo_header_read(channel->kind.options.family, &arrival->data, &arrival->length,
                            header) &&
           (!channel->raw || header->identifier == channel->raw->identifier);
}

static bool unframe_reply(const struct channel *channel, struct arrival *arrival)
{
    struct echo_header header;
    if (channel->raw && channel->raw->family == AF_INET &&
        !echo_header_find(&arrival->data, &arrival->length))
        return false;
    return unframe(channel, arrival, &header) && header.is_reply;
}

/* IPv4 gives an octet, and IPv6 an int. */
static uint8_t dscp_of(const struct channel *channel, struct msghdr *message)
{
    const void *item = control_data_find(message, IP_TOS, IPV6_TCLASS);
    if (!item)
        return 0;
    bool v6 = channel->kind.options.family == AF_INET6;
    return (uint8_t)((v6 ? *(const int *)item : *(const uint8_t *)item) >> DSCP_SHIFT);
}

static void deliver(struct channel *channel, int slot)
{
    struct channel_pool *pool = channel->pool;
    const struct address *sender = &pool->senders[slot];
    struct msghdr *message = &pool->messages[slot].msg_hdr;
    const int *ttl = control_data_find(message, IP_TTL, IPV6_HOPLIMIT);
    struct arrival arrival = {pool->slots[slot],
                              pool->messages[slot].msg_len,
                              timebase_of_message(pool->timebase, message),
                              sender,
                              ttl ? (uint8_t)*ttl : 0,
                              dscp_of(channel, message)};
    if (channel->kind.icmp && !unframe_reply(channel, &arrival))
        return;
    struct channel_member *member =
        members_by_token(&pool->members, channel, arrival.data, arrival.length);
    if (!member)
        member = members_by_peer(&pool->members, channel, sender, NULL);
    if (!member && !channel->was_shared)
        member = (struct channel_member *)channel->member_sum; // NOLINT(performance-no-int-to-ptr)
    if (member)
        pool->listener->received(member, &arrival, member_sends_to(member, sender));
}

/* An ICMP error need not quote the payload. It then concerns any that sends to that peer. */
static void deliver_report(struct channel *channel, int slot)
{
    struct channel_pool *pool = channel->pool;
    const struct address *peer = &pool->senders[slot];
    struct arrival quoted = {pool->slots[slot], .length = pool->messages[slot].msg_len};
    bool icmp = channel->kind.icmp;
    struct echo_header header = {0};
    struct icmp_error error;
    if (!icmp_error_read(&pool->messages[slot].msg_hdr, quoted.length,
                         icmp ? 0 : sizeof(struct udphdr), pool->timebase, &error) ||
        (icmp && !unframe(channel, &quoted, &header)))
        return;
    error.extensions_at -= error.quoted_length - quoted.length;
    error.quoted = quoted.data;
    error.quoted_length = quoted.length;
    struct channel_member *member =
        members_by_token(&pool->members, channel, quoted.data, quoted.length);
    if (member && member_sends_to(member, peer))
        pool->listener->reported(member, &error);
    if (member || (channel->kind.has_tokens && quoted.length >= sizeof member->token))
        return;
    error.sequence = icmp ? header.sequence : -1;
    while ((member = members_by_peer(&pool->members, channel, peer, member)))
        pool->listener->reported(member, &error);
}

/* A stamp names no packet. It is that of the call during which it was made. */
static void deliver_stamp(struct channel *channel, int64_t at)
{
    struct channel_pool *pool = channel->pool;
    size_t after = pool->stamp_count;
    while (after > 0 && pool->stamps[after - 1].since >= at)
        after--;
    struct expected_stamp *stamp = after ? &pool->stamps[after - 1] : NULL;
    if (!stamp || !stamp->member || stamp->member->channel != channel || at >= pool->timebase->now)
        return;
    pool->listener->stamped(stamp->member, stamp->number, at);
    stamp->member = NULL;
}

/* Empties the error queue. Returns whether it held an ICMP error. */
static bool read_error_queue(struct channel *channel)
{
    struct channel_pool *pool = channel->pool;
    bool icmp = false;
    for (int count = RECEIVE_BATCH; count == RECEIVE_BATCH;) {
        count = receive(channel, MSG_ERRQUEUE);
        for (int i = 0; i < count; i++) {
            struct msghdr *message = &pool->messages[i].msg_hdr;
            const struct sock_extended_err *error =
                control_data_find(message, IP_RECVERR, IPV6_RECVERR);
            int origin = error ? error->ee_origin : SO_EE_ORIGIN_NONE;
            if (origin == SO_EE_ORIGIN_ICMP || origin == SO_EE_ORIGIN_ICMP6) {
                icmp = true;
                deliver_report(channel, i);
            } else if (origin == SO_EE_ORIGIN_TIMESTAMPING) {
                deliver_stamp(channel, timebase_of_message(pool->timebase, message));
            }
        }
    }
    return icmp;
}

/* Returns how many channels it has read and listed. */
static size_t read_stamps(struct channel_pool *pool, struct channel *channels[STAMPS_MAX])
{
    size_t count = 0;
    for (size_t i = 0; i < pool->stamp_count; i++) {
        const struct channel_member *member = pool->stamps[i].member;
        size_t place = 0;
        while (member && place < count && channels[place] != member->channel)
            place++;
        if (member && place == count) {
            channels[count++] = member->channel;
            read_error_queue(member->channel);
        }
    }
    pool->stamp_count = 0;
    return count;
}

void channel_pool_read_stamps(struct channel_pool *pool)
{
    struct channel *channels[STAMPS_MAX];
    read_stamps(pool, channels);
}

void channel_expect_stamp(struct channel_member *member, uint32_t number, int64_t since)
{
    struct channel_pool *pool = member->channel->pool;
    pool->stamps[pool->stamp_count++] = (struct expected_stamp){member, number, since};
    if (pool->stamp_count == STAMPS_MAX)
        channel_pool_read_stamps(pool);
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
    if (count <= 0 || !channel->kind.has_replies)
        return;
    for (int i = 0; i < count; i++)
        octets += channel->pool->messages[i].msg_len;
    overflow_note_batch(&channel->overflow, channel->fd, (size_t)count, octets,
                        count == RECEIVE_BATCH);
    note_drops(channel);
}

static void read_datagrams(struct channel *channel, int batches)
{
    channel_pool_read_stamps(channel->pool);
    for (int batch = 0; batch < batches; batch++) {
        int count = receive(channel, 0);
        int cause = count < 0 ? errno : 0;
        note_batch(channel, count);
        for (int i = 0; i < count; i++)
            deliver(channel, i);
        /* Woken for nothing, or refused: the cause waits in the error queue. */
        if (count < 0 && (batch == 0 || cause != EAGAIN))
            read_error_queue(channel);
        if (count < 0 ? cause == EAGAIN : count < RECEIVE_BATCH)
            return;
    }
}

void channel_on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *channel)
{
    read_datagrams(channel, BATCHES_A_TURN);
}

void channel_pool_settle(struct channel_pool *pool)
{
    struct channel *channels[STAMPS_MAX];
    for (size_t count = read_stamps(pool, channels); count-- > 0;)
        read_datagrams(channels[count], BATCHES_A_TURN);
}

void channel_collect(struct channel *channel)
{
    read_datagrams(channel, BATCHES_MAX);
}

void channel_frame_echo(const struct channel *channel, uint16_t sequence, uint8_t *message,
                        size_t length)
{
    /* The kernel writes the identifier for a socket that is not raw. */
    struct echo_header header = {false, channel->raw ? channel->raw->identifier : 0, sequence};
    echo_header_write(channel->kind.options.family, &header, message, length);
}

int channel_send(struct channel_member *member, const struct socket_options *options,
                 struct control_data *control, struct mmsghdr *messages, unsigned count)
{
    struct channel *channel = member->channel;
    int previous = 0;
    int refusal = channel->raw ? raw_icmp_prepare(channel->raw, member->peer, options, control) : 0;
    if (refusal)
        return -refusal;
    for (unsigned i = 0; i < count; i++) {
        struct msghdr *message = &messages[i].msg_hdr;
        message->msg_name = member->connected ? NULL : (void *)member->peer;
        message->msg_namelen = member->connected ? 0 : address_length(member->peer);
        message->msg_control = control->length ? control->items : NULL;
        message->msg_controllen = control->length;
    }
    int flags = MSG_DONTWAIT | MSG_NOSIGNAL | (options->dont_route ? MSG_DONTROUTE : 0);
    for (int try = 0; try < SEND_TRIES; try++) {
        int sent = sendmmsg(channel->fd, messages, count, flags);
        int cause = errno;
        if (sent >= 0)
            return sent;
        /* The kernel fails one call for each ICMP error, perhaps after the queue was read. A
         * failure of this packet's own comes again. */
        if (cause == EAGAIN || cause == EPERM || cause == ENOBUFS)
            return -cause;
        bool explained = read_error_queue(channel);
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
