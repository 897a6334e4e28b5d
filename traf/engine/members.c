#include "traf/engine/members.h"

#include <stdlib.h>

#include "base/bytes.h"
#include "base/random.h"
#include "base/util.h"

#define BUCKETS_MIN 64
#define LOAD_MAX 2 /* members for each bucket */
#define TOKEN_SIZE 4

struct member_bucket {
    struct channel_member *by_token; /* every member, whether or not its packets carry the token */
    LIST_HEAD(, channel_member) by_peer;
};

static struct member_bucket *bucket_of(const struct members *members, uint64_t key)
{
    return &members->buckets[random_next(&(struct random){key}) & (members->bucket_count - 1)];
}

static struct member_bucket *bucket_of_peer(const struct members *members,
                                            const struct channel *channel,
                                            const struct address *peer)
{
    size_t length;
    const uint8_t *octets = address_octets(peer, &length);
    uint64_t key = (uintptr_t)channel << 16 | address_port(peer);
    for (size_t at = 0; at < length; at += 4)
        key = random_next(&(struct random){key}) ^ load_be(octets + at, 4);
    return bucket_of(members, key);
}

static void enter(struct members *members, struct channel_member *member)
{
    struct member_bucket *bucket = bucket_of(members, member->token);
    member->next_by_token = bucket->by_token;
    bucket->by_token = member;
    bucket = bucket_of_peer(members, member->channel, member->peer);
    LIST_INSERT_HEAD(&bucket->by_peer, member, by_peer);
}

static void grow(struct members *members)
{
    struct members old = *members;
    members->bucket_count = old.bucket_count ? 2 * old.bucket_count : BUCKETS_MIN;
    members->buckets = alloc_zero(members->bucket_count, sizeof *members->buckets);
    for (size_t i = 0; i < old.bucket_count; i++) {
        for (struct channel_member *member = old.buckets[i].by_token, *next; member;
             member = next) {
            next = member->next_by_token;
            enter(members, member);
        }
    }
    free(old.buckets);
}

void members_add(struct members *members, struct channel_member *member)
{
    if (members->count++ >= LOAD_MAX * members->bucket_count)
        grow(members);
    enter(members, member);
}

void members_remove(struct members *members, struct channel_member *member)
{
    struct channel_member **place = &bucket_of(members, member->token)->by_token;
    while (*place != member)
        place = &(*place)->next_by_token;
    *place = member->next_by_token;
    LIST_REMOVE(member, by_peer);
    members->count--;
}

void members_release(struct members *members)
{
    free(members->buckets);
}

struct channel_member *members_by_token(const struct members *members,
                                        const struct channel *channel, const uint8_t *data,
                                        size_t length)
{
    if (length < TOKEN_SIZE)
        return NULL;
    uint32_t token = (uint32_t)load_be(data, TOKEN_SIZE);
    struct channel_member *member = bucket_of(members, token)->by_token;
    while (member && (member->token != token || member->channel != channel || !member->has_token))
        member = member->next_by_token;
    return member;
}

struct channel_member *members_by_peer(const struct members *members, const struct channel *channel,
                                       const struct address *address,
                                       const struct channel_member *after)
{
    struct channel_member *member =
        after ? LIST_NEXT(after, by_peer)
              : LIST_FIRST(&bucket_of_peer(members, channel, address)->by_peer);
    while (member && (member->channel != channel || !member_sends_to(member, address)))
        member = LIST_NEXT(member, by_peer);
    return member;
}

/* The kernel names the zone of each link-local sender, and of no other. A job's host need not. */
bool member_sends_to(const struct channel_member *member, const struct address *address)
{
    const struct address *peer = member->peer;
    if (peer->any.sa_family != AF_INET6 || (peer->v6.sin6_scope_id && address->v6.sin6_scope_id))
        return address_equal(peer, address);
    struct address in_zone = *address;
    in_zone.v6.sin6_scope_id = peer->v6.sin6_scope_id;
    return address_equal(peer, &in_zone);
}
