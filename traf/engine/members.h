/* The runs that use a worker's sockets, found in constant time by token or by peer. */
#ifndef TRAF_ENGINE_MEMBERS_H
#define TRAF_ENGINE_MEMBERS_H

#include <sys/queue.h>

#include "base/address.h"

/* A run's place on a socket. The run fills in the first group before it joins. */
struct channel_member {
    void *owner;
    const struct address *peer; /* but for its zone, a change needs channel_follow_peer */
    uint32_t token;             /* no other run's */
    uint16_t load;  /* about the packets a second that it sends, large ones counting more */
    bool has_token; /* its packets start with it */

    bool connected; /* see channel_connect */
    struct channel *channel;
    struct channel_member *next_by_token;
    LIST_ENTRY(channel_member) by_peer;
};

/* All zero is empty. */
struct members {
    struct member_bucket *buckets;
    size_t count, bucket_count;
};

/* The member's `channel` must be set during both. */
void members_add(struct members *members, struct channel_member *member);
void members_remove(struct members *members, struct channel_member *member);

void members_release(struct members *members);

/* The member of a channel whose token starts a payload, or NULL. */
struct channel_member *members_by_token(const struct members *members,
                                        const struct channel *channel, const uint8_t *data,
                                        size_t length);

/* The first member of a channel that sends to an address, or the next after `after`; or NULL. */
struct channel_member *members_by_peer(const struct members *members, const struct channel *channel,
                                       const struct address *address,
                                       const struct channel_member *after);

bool member_sends_to(const struct channel_member *member, const struct address *address);

#endif
