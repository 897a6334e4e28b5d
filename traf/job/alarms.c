#include "traf/job/alarms.h"

#include "traf/job/events.h"

struct measure {
    enum alarm alarm;
    const char *name;
    int64_t value;
    uint32_t threshold;
    double scale; /* of both, to the units */
    const char *units;
};

bool threshold_any(const struct job_settings *settings)
{
    return settings->loss_threshold || settings->delay_threshold || settings->jitter_threshold;
}

bool threshold_alarm(bool on, int64_t value, uint32_t threshold, uint32_t hysteresis)
{
    if (threshold == 0)
        return false;
    if (value == NOT_MEASURED)
        return on;
    return value >= threshold || (on && value * 100 > (int64_t)threshold * (100 - hysteresis));
}

static void announce(struct job *job, const struct measure *measure, bool on)
{
    struct tree *tree = job->session->traf->tree;
    if (measure->threshold == 0) {
        tree_raise(tree, &threshold_cleared_event, job, "job %u to %s: %s has no threshold now",
                   job->id, job->settings.run.host, measure->name);
        return;
    }
    tree_raise(tree, on ? &threshold_crossed_event : &threshold_cleared_event, job,
               "job %u to %s: %s of %g%s %s the threshold of %g%s", job->id, job->settings.run.host,
               measure->name, (double)measure->value * measure->scale, measure->units,
               on ? "has reached" : "is back under", measure->threshold * measure->scale,
               measure->units);
}

void alarms_review(struct job *job, const struct run_results *results)
{
    const struct job_settings *settings = &job->settings;
    const struct measure measures[] = {
        {ALARM_LOSS, "loss", results->loss, settings->loss_threshold, 1e-4, "%"},
        {ALARM_DELAY, "delay", results->rtt_mean, settings->delay_threshold, 1e-3, " ms"},
        {ALARM_JITTER, "jitter", results->jitter, settings->jitter_threshold, 1e-3, " ms"},
    };
    for (const struct measure *each = measures; each < measures + COUNT_OF(measures); each++) {
        bool was_on = job->alarms & each->alarm;
        bool on = threshold_alarm(was_on, each->value, each->threshold, settings->hysteresis);
        if (on != was_on) {
            job->alarms ^= each->alarm;
            announce(job, each, on);
        }
    }
}
