#include "traf/stats/judgement.h"

enum outcome period_outcome(const struct run_counters *counters, unsigned measures,
                            enum period_end end)
{
    bool replies = measures & MEASURES_REPLIES;
    bool acks = !replies && (measures & MEASURES_ACKS);
    if (end == PERIOD_FAILED || (counters->unsent && !counters->sent))
        return OUTCOME_FAILED;

    /* Silence comes before shortage: a dead path is dead however few packets tried it. */
    if (replies && counters->lost && !counters->received && !counters->dropped)
        return counters->late ? OUTCOME_LATE : OUTCOME_SILENT;
    if (acks && counters->sent && !counters->acknowledged && end == PERIOD_COMPLETE)
        return OUTCOME_SILENT;

    if (end == PERIOD_STARVED || counters->capped || counters->starved || counters->dropped)
        return OUTCOME_SHORTAGE;
    return counters->received || (acks && counters->acknowledged) ? OUTCOME_ANSWERED
                                                                  : OUTCOME_UNMEASURED;
}

enum health period_health(enum outcome outcome, int64_t loss, bool alarms, bool has_loss_threshold)
{
    if (outcome_is_unknown(outcome))
        return HEALTH_UNKNOWN;
    if (outcome_is_down(outcome))
        return HEALTH_DOWN;
    bool degraded = outcome == OUTCOME_LATE || alarms || (loss > 0 && !has_loss_threshold);
    return degraded ? HEALTH_DEGRADED : HEALTH_UP;
}

bool period_alarm(enum outcome outcome, bool stood, int64_t value, uint32_t threshold,
                  uint32_t hysteresis)
{
    if (threshold == 0)
        return false;
    if (value == NOT_MEASURED || outcome_is_unknown(outcome))
        return stood;
    bool recovered =
        outcome == OUTCOME_ANSWERED && value * 100 <= (int64_t)threshold * (100 - hysteresis);
    return value >= threshold || (stood && !recovered);
}
