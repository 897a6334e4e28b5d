#include "traf/job/alarms.h"

#include "traf/job/events.h"
#include "traf/job/run_view.h"

struct measure {
    enum alarm alarm;
    uint32_t threshold;
    int64_t value;
    const char *name;
    double scale; /* of both, to the units */
    const char *units;
};

#define MEASURE_COUNT 4

static void list_measures(const struct job_settings *settings, const struct job_results *results,
                          struct measure out[MEASURE_COUNT])
{
    const struct run_results *common = &results->common;
    out[0] =
        (struct measure){ALARM_LOSS, settings->loss_threshold, common->loss, "loss", 1e-4, "%"};
    out[1] = (struct measure){
        ALARM_DELAY, settings->delay_threshold, common->rtt_mean, "delay", 1e-3, " ms"};
    out[2] = (struct measure){
        ALARM_JITTER, settings->jitter_threshold, common->jitter, "jitter", 1e-3, " ms"};
    out[3] = (struct measure){ALARM_CERTIFICATE,
                              settings->certificate_threshold,
                              results_own(results, COLUMN_CERTIFICATE_DAYS),
                              "certificate",
                              1,
                              " days"};
}

/* A certificate's days only fall until it is replaced, so they need no hysteresis. */
static bool stands(const struct job *job, enum outcome outcome, const struct measure *measure)
{
    bool stood = job->alarms & measure->alarm;
    if (measure->alarm != ALARM_CERTIFICATE)
        return period_alarm(outcome, stood, measure->value, measure->threshold,
                            job->settings.hysteresis);
    return measure->threshold &&
           (measure->value == NOT_MEASURED ? stood : measure->value < measure->threshold);
}

unsigned alarms_after(const struct job *job, enum outcome outcome,
                      const struct job_results *results)
{
    struct measure measures[MEASURE_COUNT];
    unsigned alarms = 0;
    list_measures(&job->settings, results, measures);
    for (const struct measure *each = measures; each < measures + MEASURE_COUNT; each++)
        if (stands(job, outcome, each))
            alarms |= each->alarm;
    return alarms;
}

static void announce(struct job *job, const struct measure *measure, bool on)
{
    if (measure->threshold == 0) {
        job_raise(job, &threshold_cleared_event, ": %s has no threshold now", measure->name);
        return;
    }
    if (measure->alarm == ALARM_CERTIFICATE && measure->value != NOT_MEASURED) {
        job_raise(job, on ? &threshold_crossed_event : &threshold_cleared_event,
                  ": the certificate has %d days left, %s the threshold of %u", (int)measure->value,
                  on ? "under" : "no longer under", measure->threshold);
        return;
    }
    if (on && measure->value < measure->threshold) {
        job_raise(job, &threshold_crossed_event, ": the %s alarm still stands", measure->name);
        return;
    }
    job_raise(job, on ? &threshold_crossed_event : &threshold_cleared_event,
              ": %s of %g%s %s the threshold of %g%s", measure->name,
              (double)measure->value * measure->scale, measure->units,
              on ? "has reached" : "is back under", measure->threshold * measure->scale,
              measure->units);
}

void alarms_announce(struct job *job, unsigned before, const struct job_results *results)
{
    struct measure measures[MEASURE_COUNT];
    list_measures(&job->settings, results, measures);
    for (const struct measure *each = measures; each < measures + MEASURE_COUNT; each++)
        if (((job->alarms ^ before) | job->inherited_alarms) & each->alarm)
            announce(job, each, job->alarms & each->alarm);
    job->inherited_alarms = 0;
}

void alarms_clear(struct job *job, const char *why)
{
    struct measure measures[MEASURE_COUNT];
    unsigned before = job->alarms;
    job->alarms = 0;
    list_measures(&job->settings, runner_results(job), measures);
    for (const struct measure *each = measures; each < measures + MEASURE_COUNT; each++)
        if (before & each->alarm)
            job_raise(job, &threshold_cleared_event, ": the %s alarm is over, %s", each->name, why);
}
