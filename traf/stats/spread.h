/* How the delays of one period are spread: enough for a mean, a range and a standard deviation of
 * each kind. Few managers ask for this, so a run counts it only on request. */
#ifndef TRAF_STATS_SPREAD_H
#define TRAF_STATS_SPREAD_H

#include <stdint.h>

/* Of some samples, in microseconds. Both sums stop at INT64_MAX. */
struct moments {
    int64_t count, min, max, sum, squares;
};

/* One direction. A rise or a fall is the step in delay from one packet to the next. */
struct one_way_spread {
    struct moments delay; /* empty unless both clocks are synchronized */
    struct moments rises, falls;
};

/* All zero is empty. */
struct spread {
    struct moments rtt;
    struct one_way_spread forward, backward;
};

/* Both take nanoseconds. A sample below 0 counts as 0, and a step that rounds to 0 not at all. */
void moments_add(struct moments *moments, int64_t sample);
void spread_add_step(struct one_way_spread *spread, int64_t step);

#endif
