/* Replies to recent UDP requests, so that a retransmitted request is answered without running
 * again. Replies to reads are evicted when space runs out. Replies to changes have a separate
 * quota, and stay until they expire. */
#ifndef HEMP_SERVER_REPLY_CACHE_H
#define HEMP_SERVER_REPLY_CACHE_H

#include <sys/queue.h>

#include "hemp/codec/limits.h"
#include "tree/rows.h"

#define REPLY_CACHE_TIME (120 * SECOND)

/* A digest of a request and its sender. */
struct reply_cache_key {
    uint32_t parts[4];
};

struct reply_cache {
    struct tree_rows entries;
    struct reply_cache_list {
        STAILQ_HEAD(, cache_entry) by_age;
        size_t size;
    } reads, changes;
};

void reply_cache_init(struct reply_cache *cache);

/* Forgets what is too old at `now`; CLOCK_NEVER forgets all. */
void reply_cache_expire(struct reply_cache *cache, int64_t now);

/* The cached reply, or NULL for a new request. Once LIMIT_REPEATED octets have been resent for a
 * request, the length is 0, so that replaying a captured request cannot flood its sender. */
const uint8_t *reply_cache_lookup(struct reply_cache *cache, const struct reply_cache_key *key,
                                  size_t *length);

/* Whether there is room for the reply to another change. */
bool reply_cache_has_room(const struct reply_cache *cache);

/* The key must be new. */
void reply_cache_add(struct reply_cache *cache, const struct reply_cache_key *key,
                     const uint8_t *reply, size_t length, bool changed, int64_t now);

#endif
