/* A hash table of things keyed by an NSAP or a prefix. Each holds its own node, and several may
 * share a key. */
#ifndef OSI_HASH_H
#define OSI_HASH_H

#include "base/nsap.h"

struct hash_node {
    struct hash_node *next;
    uint32_t code;
    struct nsap key;
};

/* Set `seed`, so that peers cannot choose keys that collide, and leave the rest zero. */
struct hash {
    uint64_t seed;
    struct hash_node **buckets;
    size_t size; /* a power of two */
    size_t count;
};

/* Frees the table, and not the nodes. It can then be used again. */
void hash_release(struct hash *hash);

/* The node's key must be set. */
void hash_insert(struct hash *hash, struct hash_node *node);
void hash_remove(struct hash *hash, struct hash_node *node);

/* A node whose key is the first `length` octets of `address`, or NULL. */
struct hash_node *hash_find(const struct hash *hash, const struct nsap *address, size_t length);

/* The head of the chain in which hash_find would look, for prefetching. The table must hold
 * something. */
struct hash_node *const *hash_bucket(const struct hash *hash, const struct nsap *address,
                                     size_t length);

/* Another node with the same key, or NULL. */
struct hash_node *hash_find_next(const struct hash_node *node);

#endif
