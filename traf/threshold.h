/* Thresholds on loss, delay and jitter, with hysteresis. */
#ifndef TRAF_THRESHOLD_H
#define TRAF_THRESHOLD_H

#include <stdbool.h>
#include <stdint.h>

struct thresholds {
    unsigned alarms;
};

#endif
