#include "hemp/server/reply_cache.h"

#include <stdlib.h>
#include <string.h>

struct cache_entry {
    struct tree_link link;
    STAILQ_ENTRY(cache_entry) later;
    struct reply_cache_key key;
    int64_t expires;
    size_t length;
    size_t repeated; /* octets resent so far */
    uint8_t reply[];
};

static void add_parts(const struct reply_cache_key *key, struct tree_key *out)
{
    memcpy(out->parts, key->parts, sizeof key->parts);
    out->length = COUNT_OF(key->parts);
}

static void key_of_entry(const void *row, struct tree_key *key)
{
    add_parts(&((const struct cache_entry *)row)->key, key);
}

void reply_cache_init(struct reply_cache *cache)
{
    *cache = (struct reply_cache){.entries = TREE_ROWS(struct cache_entry, link, key_of_entry)};
    STAILQ_INIT(&cache->reads.by_age);
    STAILQ_INIT(&cache->changes.by_age);
}

static void trim(struct reply_cache *cache, struct reply_cache_list *list, int64_t now, size_t most)
{
    struct cache_entry *oldest;
    while ((oldest = STAILQ_FIRST(&list->by_age)) &&
           (oldest->expires <= now || list->size > most)) {
        STAILQ_REMOVE_HEAD(&list->by_age, later);
        tree_rows_remove(&cache->entries, oldest);
        list->size -= sizeof *oldest + oldest->length;
        free(oldest);
    }
}

void reply_cache_expire(struct reply_cache *cache, int64_t now)
{
    trim(cache, &cache->reads, now, LIMIT_CACHE);
    trim(cache, &cache->changes, now, SIZE_MAX);
}

const uint8_t *reply_cache_lookup(struct reply_cache *cache, const struct reply_cache_key *key,
                                  size_t *length)
{
    struct tree_key wanted;
    add_parts(key, &wanted);
    struct cache_entry *entry = tree_rows_find(&cache->entries, &wanted);
    if (!entry)
        return NULL;
    *length = entry->repeated + entry->length <= LIMIT_REPEATED ? entry->length : 0;
    entry->repeated += *length;
    return entry->reply;
}

bool reply_cache_has_room(const struct reply_cache *cache)
{
    return cache->changes.size < LIMIT_CACHE;
}

void reply_cache_add(struct reply_cache *cache, const struct reply_cache_key *key,
                     const uint8_t *reply, size_t length, bool changed, int64_t now)
{
    struct reply_cache_list *list = changed ? &cache->changes : &cache->reads;
    struct cache_entry *entry = alloc_resize(NULL, sizeof *entry + length, 1);
    *entry = (struct cache_entry){.key = *key, .expires = now + REPLY_CACHE_TIME, .length = length};
    memcpy(entry->reply, reply, length);
    tree_rows_insert(&cache->entries, entry);
    STAILQ_INSERT_TAIL(&list->by_age, entry, later);
    list->size += sizeof *entry + length;
}
