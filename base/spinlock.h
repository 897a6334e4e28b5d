/* A lock of one octet, for data that very many objects have and that is held only to be copied.
 * All zero is free. */
#ifndef BASE_SPINLOCK_H
#define BASE_SPINLOCK_H

#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>

struct spinlock {
    atomic_bool held;
};

static inline void spinlock_take(const struct spinlock *lock)
{
    while (atomic_exchange_explicit((atomic_bool *)&lock->held, true, memory_order_acquire))
        sched_yield();
}

static inline void spinlock_give(const struct spinlock *lock)
{
    atomic_store_explicit((atomic_bool *)&lock->held, false, memory_order_release);
}

#endif
