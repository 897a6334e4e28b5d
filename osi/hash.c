#include "osi/hash.h"

#include <stdlib.h>
#include <string.h>

#define SIZE_MIN 64
#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

static uint64_t mix(uint64_t state, uint32_t word)
{
    state = (state ^ word) * GOLDEN_RATIO;
    return state ^ state >> 29;
}

static uint32_t code_of(const struct hash *hash, const uint8_t *octets, size_t length)
{
    uint64_t state = hash->seed + length;
    uint32_t word;
    size_t at = 0;
    for (; at + sizeof word <= length; at += sizeof word) {
        memcpy(&word, octets + at, sizeof word);
        state = mix(state, word);
    }
    for (word = 0; at < length; at++)
        word = word << 8 | octets[at];
    return (uint32_t)(mix(state, word) * GOLDEN_RATIO >> 32);
}

static struct hash_node **bucket_of(const struct hash *hash, uint32_t code)
{
    return &hash->buckets[code & (hash->size - 1)];
}

static void push(struct hash *hash, struct hash_node *node)
{
    node->next = *bucket_of(hash, node->code);
    *bucket_of(hash, node->code) = node;
}

static void grow(struct hash *hash)
{
    struct hash old = *hash;
    hash->size = old.size ? 4 * old.size : SIZE_MIN;
    hash->buckets = alloc_zero(hash->size, sizeof *hash->buckets);
    for (size_t i = 0; i < old.size; i++) {
        for (struct hash_node *node = old.buckets[i], *next; node; node = next) {
            next = node->next;
            push(hash, node);
        }
    }
    free(old.buckets);
}

void hash_release(struct hash *hash)
{
    free(hash->buckets);
    *hash = (struct hash){.seed = hash->seed};
}

void hash_insert(struct hash *hash, struct hash_node *node)
{
    if (hash->count++ == hash->size)
        grow(hash);
    node->code = code_of(hash, node->key.octets, node->key.length);
    push(hash, node);
}

void hash_remove(struct hash *hash, struct hash_node *node)
{
    struct hash_node **place = bucket_of(hash, node->code);
    while (*place != node)
        place = &(*place)->next;
    *place = node->next;
    hash->count--;
}

static struct hash_node *search(struct hash_node *node, uint32_t code, const uint8_t *octets,
                                size_t length)
{
    while (node && (node->code != code || node->key.length != length ||
                    memcmp(node->key.octets, octets, length) != 0))
        node = node->next;
    return node;
}

struct hash_node *hash_find(const struct hash *hash, const struct nsap *address, size_t length)
{
    if (hash->count == 0)
        return NULL;
    uint32_t code = code_of(hash, address->octets, length);
    return search(*bucket_of(hash, code), code, address->octets, length);
}

struct hash_node *const *hash_bucket(const struct hash *hash, const struct nsap *address,
                                     size_t length)
{
    return bucket_of(hash, code_of(hash, address->octets, length));
}

struct hash_node *hash_find_next(const struct hash_node *node)
{
    return search(node->next, node->code, node->key.octets, node->key.length);
}
