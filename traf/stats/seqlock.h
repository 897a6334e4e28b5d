/* A sequence lock: one thread publishes a block of counters, and another copies it whole. The
 * writer never waits. */
#ifndef TRAF_STATS_SEQLOCK_H
#define TRAF_STATS_SEQLOCK_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

struct seqlock {
    atomic_uint version; /* odd during a write */
    size_t word_count;
    atomic_uint_least64_t words[];
};

/* For a block of `size` octets, a multiple of 8, which starts as all zero. Release it with free. */
struct seqlock *seqlock_create(size_t size);

void seqlock_write(struct seqlock *lock, const void *block);

/* Returns the version of the copy. */
unsigned seqlock_read(const struct seqlock *lock, void *block);

#endif
