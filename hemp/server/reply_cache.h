/* The replies to recent UDP requests, so that a request which comes again does not run again.
 * Replies to changes have room of their own, and never make way for others before their time. */
#ifndef HEMP_CACHE_H
#define HEMP_CACHE_H

#include <sys/queue.h>

#include "hemp/codec/limits.h"
#include "tree/rows.h"

#define CACHE_TIME (120 * SECOND)

/* Names a request and its sender. */
struct cache_key {
    uint32_t parts[4];
};

struct cache {
    struct tree_rows entries;
    struct cache_shelf {
        STAILQ_HEAD(, cache_entry) by_age;
        size_t size;
    } reads, changes;
};

void cache_init(struct cache *cache);

/* Forgets what is too old at `now`; CLOCK_NEVER forgets all. */
void cache_expire(struct cache *cache, int64_t now);

/* The reply to send again, or NULL for a new request. Whoever captured a request could aim its
 * reply at the sender without end, so past LIMIT_REPEATED the length is 0. */
const uint8_t *cache_repeat(struct cache *cache, const struct cache_key *key, size_t *length);

/* Whether another request may make a change. */
bool cache_has_room(const struct cache *cache);

/* The key must be new. */
void cache_add(struct cache *cache, const struct cache_key *key, const uint8_t *reply,
               size_t length, bool changed, int64_t now);

#endif
