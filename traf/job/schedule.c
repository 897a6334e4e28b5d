#include "traf/job/schedule.h"

#include <math.h>

#define SPREAD SECOND /* over which a few jobs begin */
/* Repeating jobs that start within BURST_GAP of each other each add this to the spread. */
#define SPREAD_EACH (20 * MILLISECOND)
#define BURST_GAP (250 * MILLISECOND)
#define GOLDEN_RATIO 0.6180339887498949

/* By how much of a span to put off a job that comes after `others`. Multiples of the golden ratio
 * stay evenly spread however many there are, and the first job does not wait. */
static int64_t spread(size_t others, double span)
{
    return (int64_t)(fmod((double)others * GOLDEN_RATIO, 1) * span);
}

static void set_due(struct schedule *schedule, int64_t due_at)
{
    schedule->due_at = due_at;
    schedule->due_wall = due_at == CLOCK_NEVER ? 0 : clock_wall() + (due_at - clock_now());
}

void schedule_start(struct job *job)
{
    struct schedule *schedule = &job->runner.schedule;
    struct traf *traf = job_traf(job);
    int64_t interval = job->settings.interval_ms * MILLISECOND;
    double rate = run_settings_rate(&job->settings.run);
    int64_t now = clock_now();
    int64_t wait = 0;
    if (interval) {
        traf->burst = now - traf->burst_at < BURST_GAP ? traf->burst + 1 : 1;
        traf->burst_at = now;
        int64_t span = min_of(interval, max_of(SPREAD, (int64_t)traf->burst * SPREAD_EACH));
        wait = spread(traf->repeating_jobs, (double)span);
    } else if (rate > 0) {
        wait = spread(traf->started_jobs, fmin(SECOND / rate, SPREAD));
    }
    /* The worker times the last second, since its clock is not held up by managers. */
    schedule->delay = wait % SECOND;
    schedule->phase = now + interval + spread(traf->repeating_jobs, (double)interval);
    set_due(schedule, now + wait - schedule->delay);
}

void schedule_advance(struct job *job)
{
    struct schedule *schedule = &job->runner.schedule;
    int64_t interval = job->settings.interval_ms * MILLISECOND;
    if (!interval)
        set_due(schedule, CLOCK_NEVER);
    else
        set_due(schedule, schedule->phase ? schedule->phase : schedule->due_at + interval);
    schedule->phase = 0;
}

void schedule_set(struct job *job, int64_t due_at)
{
    set_due(&job->runner.schedule, max_of(due_at, clock_now()));
    job->runner.schedule.delay = 0;
}
