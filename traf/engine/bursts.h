/* Stretches of lost packets (the loss periods of RFC 3357), in the order of sending. A packet that
 * this host would not send counts as lost. A stretch that spans two periods counts in both. */
#ifndef TRAF_ENGINE_BURSTS_H
#define TRAF_ENGINE_BURSTS_H

#include "traf/engine/periods.h"

/* A run has none until its first loss, so each function takes the place of the pointer. */
struct bursts;

/* Lost packets must come in the order of their numbers. `period` may be NULL. */
void bursts_add_lost(struct bursts **bursts, struct run_counters *counters, struct period *period,
                     int64_t packet);

/* Unsent packets take no numbers. They are counted once all that were sent before them are settled.
 */
void bursts_add_unsent(struct bursts **bursts, const struct run_counters *counters,
                       struct period *period);

/* No packet below `settled` is outstanding. Call it before a period is taken. */
void bursts_catch_up(struct bursts *bursts, struct run_counters *counters, int64_t settled);

void bursts_free(struct bursts *bursts);

#endif
