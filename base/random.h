/* A fast seeded generator (SplitMix64) for sizes, spacing and tests. Never for secrets. */
#ifndef BASE_RANDOM_H
#define BASE_RANDOM_H

#include <stdint.h>

struct random {
    uint64_t state; /* any value is a good seed */
};

/* A seed from the kernel. */
uint64_t random_seed(void);

uint64_t random_next(struct random *random);

/* Evenly from `low` to `high`, both included. */
uint32_t random_between(struct random *random, uint32_t low, uint32_t high);

#endif
