/* When to repeat a request over UDP. It follows RFC 6298, so that a slow path is not filled with
 * copies. It reads no clock. */
#ifndef HEMP_CLIENT_RETRY_H
#define HEMP_CLIENT_RETRY_H

#include <stdint.h>

/* Starts as zero. */
struct retry {
    int64_t round_trip, deviation; /* smoothed */
    int64_t wait;                  /* that the last request called for */
};

/* The wait before a request's first repeat. Each later one is twice the last. */
int64_t retry_first_wait(const struct retry *retry, int64_t timeout);

/* A reply came that long after a request that was sent once. */
void retry_measure(struct retry *retry, int64_t round_trip);

/* A reply came during that wait, after a repeat. Nobody knows which copy it answers, so the next
 * request starts from this wait (Karn's rule). */
void retry_back_off(struct retry *retry, int64_t wait);

#endif
