#include "traf/stats/seqlock.h"

#include <assert.h>
#include <sched.h>
#include <string.h>

#include "base/util.h"

#define WORD sizeof(uint64_t)

struct seqlock *seqlock_create(size_t size)
{
    assert(size % WORD == 0);
    struct seqlock *lock = alloc_zero(1, sizeof *lock + size);
    lock->word_count = size / WORD;
    return lock;
}

void seqlock_write(struct seqlock *lock, const void *block)
{
    unsigned version = atomic_load_explicit(&lock->version, memory_order_relaxed);
    atomic_store_explicit(&lock->version, version + 1, memory_order_relaxed);
    for (size_t i = 0, count = lock->word_count; i < count; i++) {
        uint64_t word;
        memcpy(&word, (const char *)block + i * WORD, WORD);
        atomic_store_explicit(&lock->words[i], word, memory_order_release);
    }
    atomic_store_explicit(&lock->version, version + 2, memory_order_release);
}

unsigned seqlock_read(const struct seqlock *lock, void *block)
{
    for (;; sched_yield()) {
        unsigned version = lock->version;
        for (size_t i = 0, count = lock->word_count; i < count; i++) {
            uint64_t word = lock->words[i];
            memcpy((char *)block + i * WORD, &word, WORD);
        }
        if (version % 2 == 0 && version == lock->version)
            return version;
    }
}
