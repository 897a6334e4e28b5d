/* A histogram of delays from 0 to 68 seconds. Each power of two has 32 buckets, so the middle of a
 * bucket is within 1.6% of all that it holds. One thread adds while another reads. */
#ifndef TRAF_STATS_HISTOGRAM_H
#define TRAF_STATS_HISTOGRAM_H

#include <stddef.h>
#include <stdint.h>

#include "base/spinlock.h"

#define HISTOGRAM_FEW 8
#define HISTOGRAM_BINS 12 /* in its text */

/* All zero is empty. Each bucket in use has an entry for each digit of its count in base 64, the
 * lowest first. Entries are in the order of their buckets. */
struct histogram {
    struct spinlock lock;
    uint16_t count, capacity; /* of entries; the second is 0 while they are `few` */
    union {
        uint16_t few[HISTOGRAM_FEW];
        uint16_t *many;
    };
};

void histogram_add(struct histogram *histogram, int64_t delay);
void histogram_release(struct histogram *histogram);

/* The smallest delay that `percent` of all do not exceed; 0 while it is empty. */
int64_t histogram_percentile(const struct histogram *histogram, unsigned percent);

/* Adds to each count how many delays do not exceed its limit. The limits ascend. */
void histogram_count_up_to(const struct histogram *histogram, const int64_t *limits, size_t count,
                           int64_t *counts);

/* Writes "LIMIT:COUNT LIMIT:COUNT ...": bins of about equal width on a logarithmic scale, each with
 * its upper edge in microseconds. It uses fewer bins where `size` asks for that. */
void histogram_format(const struct histogram *histogram, char *out, size_t size);

#endif
