/* What channel_pool.c and channel_io.c share. */
#ifndef TRAF_ENGINE_CHANNEL_STATE_H
#define TRAF_ENGINE_CHANNEL_STATE_H

#include <stdalign.h>

#include "base/overflow.h"
#include "traf/engine/channel.h"

#define RECEIVE_BATCH 64
#define SLOT_SIZE (65536 + 2048) /* not a power of two, so that slots do not share cache sets */
#define SLOT_CONTROL_SIZE 256
#define STAMPS_MAX 128
#define SHELVES 256

/* Only members of one kind share a socket. */
struct channel_kind {
    struct socket_options options;
    bool icmp, has_replies, has_tokens, suspect;
};

struct channel {
    struct channel_pool *pool;
    struct channel_kind kind;
    struct shelf *shelf; /* NULL where it cannot be shared */
    TAILQ_ENTRY(channel) on_shelf;
    int fd;
    struct raw_icmp *raw; /* or NULL */
    struct event *readable;
    struct overflow overflow;
    uint64_t drops_seen, drops_claimed; /* of overflow.total */
    int64_t drops_seen_at;
    size_t count;
    bool was_shared;      /* it may get what was meant for earlier members */
    uintptr_t member_sum; /* of their addresses, which is the member's own while there is one */
    int64_t load, load_max;
};

struct expected_stamp {
    struct channel_member *member; /* NULL once it has come */
    uint32_t number;
    int64_t since;
};

struct channel_pool {
    struct event_base *loop;
    struct timebase *timebase;
    const struct channel_listener *listener;
    struct members members;
    size_t count, private_max;
    TAILQ_HEAD(shelf, channel) shelves[SHELVES]; /* channels that may be shared, by their kind */
    struct raw_icmp *raw;
    struct channel *raw_channels[CHANNEL_FAMILIES];

    struct expected_stamp stamps[STAMPS_MAX]; /* in the order of sending */
    size_t stamp_count;

    /* Where datagrams are received. */
    int used; /* headers that the kernel has written to */
    struct mmsghdr messages[RECEIVE_BATCH];
    struct iovec pieces[RECEIVE_BATCH];
    struct address senders[RECEIVE_BATCH];
    alignas(struct cmsghdr) char controls[RECEIVE_BATCH][SLOT_CONTROL_SIZE];
    uint8_t slots[RECEIVE_BATCH][SLOT_SIZE];
};

/* The callback of a channel's `readable`. */
void channel_on_readable(evutil_socket_t fd, short what, void *channel);

#endif
