/* One direction of a simulated serial line. It has no clock, and the same seed gives the same
 * noise at the same octets. */
#ifndef TESTS_LINE_WIRE_H
#define TESTS_LINE_WIRE_H

#include <stdbool.h>
#include <stddef.h>

#include "base/random.h"

#define WIRE_CAPACITY 65536

struct wire_settings {
    uint32_t baud; /* an octet takes ten bits */
    int64_t delay;
    double damage, drop, insert; /* the chance for each octet */
};

/* Set `settings` and `random`, and leave the rest zero. */
struct wire {
    struct wire_settings settings;
    struct random random;
    bool unplugged;
    uint64_t sent, faults; /* octets */
    int64_t free_at;
    size_t first, count;
    uint8_t octets[WIRE_CAPACITY];
    int64_t arrivals[WIRE_CAPACITY];
};

void wire_send(struct wire *wire, const uint8_t *octets, size_t length, int64_t now);

/* Takes what has arrived, and returns how much. */
size_t wire_receive(struct wire *wire, uint8_t *octets, size_t size, int64_t now);

/* When to take them: like a UART, it gathers octets for up to a millisecond. */
int64_t wire_deadline(const struct wire *wire);

#endif
