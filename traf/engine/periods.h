/* Cuts an endless run into periods of 5 seconds. A packet belongs to the period in which it was
 * sent, so a period stays open until each of its packets is answered or lost. It reads no clock. */
#ifndef TRAF_ENGINE_PERIODS_H
#define TRAF_ENGINE_PERIODS_H

#include <stdbool.h>

#include "base/clock.h"
#include "traf/engine/fault.h"
#include "traf/stats/run_counters.h"

#define PERIOD_LENGTH (5 * SECOND)

struct period {
    struct period *next;
    int64_t first, first_octet; /* how many packets and octets the run had sent before it */
    struct histogram histogram;
    struct run_error trouble; /* the first while it was sending */
    /* With the probe type's own after them. Until the period is taken, a count that is cut from the
     * run's holds how much of that went to earlier periods. */
    struct run_counters counters[];
};

/* All zero until periods_begin. */
struct periods {
    struct period *oldest, *newest; /* the newest is the one that is sending */
    int64_t next_cut;
    size_t counters_size;
};

void periods_begin(struct periods *periods, size_t counters_size, int64_t now);

/* The open period that holds a packet, by the low 32 bits of its number, or NULL. */
struct period *periods_find(const struct periods *periods, uint32_t number);

/* Call it at `next_cut`, with the run's counters. It begins a new period, and gives `trouble` to
 * the one before. A period in which no packet was tried goes on instead. */
void periods_cut(struct periods *periods, const struct run_counters *run, struct run_error *trouble,
                 int64_t now);

/* The same at the end of the run: no new period begins. */
void periods_end(struct periods *periods, const struct run_counters *run,
                 struct run_error *trouble);

/* Completes the counts of the oldest period, and hands it to the caller. */
struct period *periods_take(struct periods *periods, const struct run_counters *run);

/* Takes NULL. */
void period_free(struct period *period);

#endif
