#include "tools/hempctl/job_status.h"

#include <string.h>

#include "base/clock.h"
#include "tools/hempctl/traf.h"

const struct hemp_item *job_read(struct task *task, uint32_t id, const struct hemp_item **latest)
{
    const struct hemp_item *reply =
        task_ask(task,
                 "traf BEGIN jobs BEGIN job{id(%" PRIu32 ")} job GET-MATCH END "
                 "latest BEGIN period{job(%" PRIu32 ")} period GET-MATCH END END",
                 id, id);
    const struct hemp_item *job = traf_row(reply, &traf_jobs);
    *latest = hemp_item_find(reply, "traf.latest.period");
    if (job || (!reply && task->error.failure != HEMP_REFUSED))
        return job;
    *latest = NULL;
    return traf_read(task, &traf_jobs, id, "");
}

bool job_is_endless(const struct hemp_item *job)
{
    return !traf_number(job, "duration") && !traf_number(job, "count");
}

bool job_monitors(const struct hemp_item *job)
{
    return traf_number(job, "interval") || job_is_endless(job);
}

int64_t job_total_received(const struct hemp_item *job)
{
    int64_t received = 0;
    if (hemp_item_number(job, "totalReceived", &received) ||
        !hemp_item_number(job, "received", &received))
        return received;
    /* In each finished run, what was not lost was received. */
    return received + (traf_number(job, "totalSent") - traf_number(job, "sent")) -
           (traf_number(job, "totalLost") - traf_number(job, "lost"));
}

bool job_loss(const struct hemp_item *row, int64_t *loss)
{
    return hemp_item_number(row, "loss", loss) && (*loss || traf_number(row, "received"));
}

int64_t job_time_until(double seconds)
{
    return 1000 * (int64_t)(seconds - (double)clock_wall() / SECOND);
}

const char *const job_alarm_names[JOB_ALARM_COUNT] = {"loss", "delay", "jitter", "certificate"};

const char *job_alarms(const struct hemp_item *job, char out[WORDS_SIZE])
{
    *out = '\0';
    for (size_t bit = 0; bit < JOB_ALARM_COUNT; bit++)
        if (traf_number(job, "alarms") >> bit & 1)
            snprintf(strchr(out, 0), WORDS_SIZE - strlen(out), "%s%s", *out ? ", " : "",
                     job_alarm_names[bit]);
    return *out ? out : NULL;
}
