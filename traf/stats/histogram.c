#include "traf/stats/histogram.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/util.h"

#define STEP_BITS 5
#define STEPS (1U << STEP_BITS)
#define OCTAVES 32
#define BUCKETS (OCTAVES * STEPS)
#define DIGIT_BITS 6 /* below the bucket, in an entry */
#define DIGIT_MAX ((1U << DIGIT_BITS) - 1)

/* The counts at one moment, from the first bucket in use to the last. */
struct snapshot {
    int64_t counts[BUCKETS];
    int64_t total;
    unsigned first, last;
};

static unsigned bucket_of(int64_t delay)
{
    if (delay < STEPS)
        return delay < 0 ? 0 : (unsigned)delay;
    unsigned shift = 63 - (unsigned)__builtin_clzll((uint64_t)delay) - STEP_BITS;
    unsigned bucket = shift * STEPS + (unsigned)(delay >> shift);
    return bucket < BUCKETS ? bucket : BUCKETS - 1;
}

static int64_t lower_edge(unsigned bucket)
{
    unsigned octave = bucket / STEPS;
    if (octave == 0)
        return bucket;
    return (int64_t)(STEPS + bucket % STEPS) << (octave - 1) % OCTAVES;
}

static uint16_t *entries_of(const struct histogram *histogram)
{
    return histogram->capacity ? histogram->many : (uint16_t *)histogram->few;
}

static void insert(struct histogram *histogram, size_t place, uint16_t entry)
{
    uint16_t *entries = entries_of(histogram);
    size_t count = histogram->count++;
    if (count == (histogram->capacity ? histogram->capacity : HISTOGRAM_FEW)) {
        size_t size = alloc_fitted((count + count / 4) * sizeof *entries);
        uint16_t *larger = memcpy(alloc_zero(size, 1), entries, count * sizeof *entries);
        if (histogram->capacity)
            free(entries);
        histogram->many = entries = larger;
        histogram->capacity = (uint16_t)(size / sizeof *entries);
    }
    memmove(entries + place + 1, entries + place, (count - place) * sizeof *entries);
    entries[place] = entry;
}

void histogram_add(struct histogram *histogram, int64_t delay)
{
    uint16_t zero = (uint16_t)(bucket_of(delay) << DIGIT_BITS);
    uint16_t *entries = entries_of(histogram);
    size_t place = 0;
    for (size_t end = histogram->count; place < end;) {
        size_t middle = (place + end) / 2;
        if (entries[middle] < zero)
            place = middle + 1;
        else
            end = middle;
    }
    spinlock_take(&histogram->lock);
    while (place < histogram->count && entries[place] == zero + DIGIT_MAX)
        entries[place++] = zero;
    if (place < histogram->count && entries[place] < zero + DIGIT_MAX)
        entries[place]++;
    else
        insert(histogram, place, zero + 1);
    spinlock_give(&histogram->lock);
}

void histogram_release(struct histogram *histogram)
{
    if (histogram->capacity)
        free(histogram->many);
    histogram->count = histogram->capacity = 0;
}

static void take_snapshot(const struct histogram *histogram, struct snapshot *snapshot)
{
    spinlock_take(&histogram->lock);
    const uint16_t *entries = entries_of(histogram);
    size_t count = histogram->count;
    unsigned shift = 0;
    snapshot->total = 0;
    snapshot->first = count ? entries[0] >> DIGIT_BITS : 0;
    snapshot->last = count ? entries[count - 1] >> DIGIT_BITS : 0;
    memset(&snapshot->counts[snapshot->first], 0,
           (snapshot->last - snapshot->first + 1) * sizeof *snapshot->counts);
    for (size_t i = 0; i < count; i++) {
        unsigned bucket = entries[i] >> DIGIT_BITS;
        shift = i && entries[i - 1] >> DIGIT_BITS == bucket ? shift + DIGIT_BITS : 0;
        int64_t part = (int64_t)(entries[i] & DIGIT_MAX) << shift;
        snapshot->counts[bucket] += part;
        snapshot->total += part;
    }
    spinlock_give(&histogram->lock);
}

static int64_t middle_of(unsigned bucket)
{
    return (lower_edge(bucket) + lower_edge(bucket + 1)) / 2;
}

int64_t histogram_percentile(const struct histogram *histogram, unsigned percent)
{
    struct snapshot snapshot;
    take_snapshot(histogram, &snapshot);
    int64_t rank = (snapshot.total * percent + 99) / 100;
    unsigned bucket = snapshot.first;
    while (bucket < snapshot.last && (rank -= snapshot.counts[bucket]) > 0)
        bucket++;
    return middle_of(bucket);
}

void histogram_count_up_to(const struct histogram *histogram, const int64_t *limits, size_t count,
                           int64_t *counts)
{
    struct snapshot snapshot;
    take_snapshot(histogram, &snapshot);
    unsigned bucket = snapshot.first;
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        for (; bucket <= snapshot.last && middle_of(bucket) <= limits[i]; bucket++)
            sum += snapshot.counts[bucket];
        counts[i] += sum;
    }
}

static int64_t upper_limit_us(unsigned bucket)
{
    return (lower_edge(bucket + 1) + MICROSECOND - 1) / MICROSECOND;
}

static bool format_bins(const struct snapshot *snapshot, unsigned bins, char *out, size_t size)
{
    unsigned width = (snapshot->last - snapshot->first) / bins + 1;
    size_t used = 0;
    int64_t count = 0;
    unsigned taken = 0;
    for (unsigned bucket = snapshot->first; bucket <= snapshot->last && used < size; bucket++) {
        count += snapshot->counts[bucket];
        bool full = ++taken >= width && upper_limit_us(bucket) < upper_limit_us(bucket + 1);
        if (!full && bucket < snapshot->last)
            continue;
        used += (size_t)snprintf(out + used, size - used, "%s%" PRId64 ":%" PRId64, used ? " " : "",
                                 upper_limit_us(bucket), count);
        count = taken = 0;
    }
    return used < size;
}

void histogram_format(const struct histogram *histogram, char *out, size_t size)
{
    struct snapshot snapshot;
    take_snapshot(histogram, &snapshot);
    *out = '\0';
    unsigned bins = HISTOGRAM_BINS;
    while (snapshot.total && !format_bins(&snapshot, bins, out, size) && bins > 1)
        bins--;
}
