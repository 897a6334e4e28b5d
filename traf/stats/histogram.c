#include "traf/stats/histogram.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/util.h"

#define STEP_BITS 5
#define STEPS (1U << STEP_BITS)
#define BUCKETS (HISTOGRAM_OCTAVES * STEPS)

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
    return (int64_t)(STEPS + bucket % STEPS) << (octave - 1) % HISTOGRAM_OCTAVES;
}

void histogram_add(struct histogram *histogram, int64_t delay)
{
    unsigned bucket = bucket_of(delay);
    atomic_int_least64_t *octave = histogram->octaves[bucket / STEPS];
    if (!octave) {
        octave = alloc_zero(STEPS, sizeof *octave);
        histogram->octaves[bucket / STEPS] = octave;
    }
    /* There is one writer, so this needs no locked instruction. */
    atomic_int_least64_t *count = &octave[bucket % STEPS];
    atomic_store_explicit(count, atomic_load_explicit(count, memory_order_relaxed) + 1,
                          memory_order_relaxed);
}

void histogram_release(struct histogram *histogram)
{
    for (size_t i = 0; i < HISTOGRAM_OCTAVES; i++)
        free(atomic_exchange(&histogram->octaves[i], NULL));
}

static void take_snapshot(const struct histogram *histogram, struct snapshot *snapshot)
{
    *snapshot = (struct snapshot){0};
    for (unsigned i = 0; i < HISTOGRAM_OCTAVES; i++) {
        atomic_int_least64_t *octave = histogram->octaves[i];
        for (unsigned step = 0; octave && step < STEPS; step++) {
            int64_t count = atomic_load_explicit(&octave[step], memory_order_relaxed);
            if (count == 0)
                continue;
            snapshot->last = i * STEPS + step;
            if (snapshot->total == 0)
                snapshot->first = snapshot->last;
            snapshot->counts[snapshot->last] = count;
            snapshot->total += count;
        }
    }
}

int64_t histogram_percentile(const struct histogram *histogram, unsigned percent)
{
    struct snapshot snapshot;
    take_snapshot(histogram, &snapshot);
    int64_t rank = (snapshot.total * percent + 99) / 100;
    unsigned bucket = snapshot.first;
    while (bucket < snapshot.last && (rank -= snapshot.counts[bucket]) > 0)
        bucket++;
    return (lower_edge(bucket) + lower_edge(bucket + 1)) / 2;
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
