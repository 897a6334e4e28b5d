/* The judgement of a period, which is a finished run or 5 seconds of an endless one. Health, alarms
 * and history all take it from here. */
#ifndef TRAF_STATS_JUDGEMENT_H
#define TRAF_STATS_JUDGEMENT_H

#include "traf/stats/run_results.h"

enum health {
    HEALTH_UNKNOWN = 1,
    HEALTH_UP,
    HEALTH_DEGRADED,
    HEALTH_DOWN,
};

enum period_end {
    PERIOD_COMPLETE,
    PERIOD_FAILED,  /* an error of the path or the peer ended the run */
    PERIOD_STARVED, /* the agent's own shortage did */
};

enum outcome {
    OUTCOME_UNMEASURED, /* nothing was meant to come back, or nothing was due */
    OUTCOME_SHORTAGE,   /* the agent could not send or receive all that was due */
    OUTCOME_ANSWERED,
    OUTCOME_LATE, /* replies came, but none in time */
    OUTCOME_SILENT,
    OUTCOME_FAILED,
};

/* `measures` is a sum of enum measures. */
enum outcome period_outcome(const struct run_counters *counters, unsigned measures,
                            enum period_end end);

/* `alarms` is whether any stands after this period. */
enum health period_health(enum outcome outcome, int64_t loss, bool alarms, bool has_loss_threshold);

/* Whether an alarm stands after a period in which a figure had `value`, which may be NOT_MEASURED.
 * A threshold of 0 is off, and `hysteresis` is in percent of the threshold. */
bool period_alarm(enum outcome outcome, bool stood, int64_t value, uint32_t threshold,
                  uint32_t hysteresis);

static inline bool outcome_is_down(enum outcome outcome)
{
    return outcome == OUTCOME_SILENT || outcome == OUTCOME_FAILED;
}

static inline bool outcome_is_unknown(enum outcome outcome)
{
    return outcome == OUTCOME_UNMEASURED || outcome == OUTCOME_SHORTAGE;
}

#endif
