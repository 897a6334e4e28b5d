/* A copy of a run's counters: its worker publishes them, and the control thread reads them whole.
 */
#ifndef TRAF_STATS_PUBLISHED_H
#define TRAF_STATS_PUBLISHED_H

#include "base/spinlock.h"
#include "traf/stats/packed.h"

#define PUBLISHED_SIZE_MAX 1024 /* of the counters */

/* All zero stands for counters that are all zero. */
struct published {
    struct spinlock lock;
    uint16_t capacity;
    uint8_t *packed;
};

/* `size` is a multiple of 8, and always the same. */
void published_write(struct published *published, const void *counters, size_t size);
void published_read(const struct published *published, void *counters, size_t size);

void published_release(struct published *published);

#endif
