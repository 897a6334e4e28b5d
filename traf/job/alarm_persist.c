#include "traf/job/alarm_persist.h"

#include "base/quantity.h"
#include "traf/job/alarms.h"
#include "traf/job/events.h"
#include "traf/job/job_persist.h"
#include "traf/job/run_view.h"
#include "traf/job/summary.h"
#include "tree/store.h"

#define SECTION "alarms"

static json_t *record_of(const struct job *job)
{
    return json_pack("{sisbsIssss}", "alarms", (int)job->alarms, "pathDown", job->path_down,
                     "since", (json_int_t)(job->alarm_since_wall / MILLISECOND), "host",
                     job->settings.run.host, "name", job->settings.name);
}

void alarm_persist_note(struct job *job)
{
    bool stands = job->alarms || job->path_down;
    if (!stands || !job->alarm_since_wall)
        job->alarm_since_wall = stands ? clock_wall() : 0;
    summary_update(job);
    if (job_traf(job)->tree->store)
        persist_behind(job_traf(job), SECTION, job->id, stands ? record_of(job) : NULL);
}

void alarm_persist_forget(struct job *job)
{
    if (job->alarm_since_wall && job_traf(job)->tree->store)
        persist_behind(job_traf(job), SECTION, job->id, NULL);
}

/* It has no figures any more, and will measure none until it is started. */
static void settle_stopped(struct job *job)
{
    alarms_clear(job, "since the agent has restarted and the job is not running");
    if (job->path_down)
        job_raise(job, &path_down_event, " was down when the job stopped");
    alarm_persist_note(job);
}

/* Only a path that has answered is up, so jobEnded takes the place of pathUp. */
static void settle_lost(struct job *job)
{
    alarms_clear(job, "since the job did not outlive the restart");
    job_raise(job, &job_ended_event, " ended by the restart");
    alarm_persist_forget(job);
}

static bool restore(const char *key, json_t *record, void *context, struct error *error)
{
    struct traf *traf = context;
    int64_t id;
    int alarms, path_down;
    json_int_t since;
    const char *host, *name;
    if (!quantity_integer(key, 1, INT32_MAX, &id, error) ||
        json_unpack(record, "{sisbsIssss}", "alarms", &alarms, "pathDown", &path_down, "since",
                    &since, "host", &host, "name", &name) != 0)
        return true; /* no job should be held up by it */
    struct job lost = {
        .settings = settings_default(),
        .session = session_find(traf, SESSION_PERMANENT),
        .id = (uint32_t)id,
        .state = JOB_ABORTED,
    };
    lost.settings.run.host = host;
    lost.settings.name = name;
    struct job *job = job_find(traf, lost.id) ? job_find(traf, lost.id) : &lost;
    job->alarms = (uint8_t)(alarms & ALARMS_ALL);
    job->path_down = path_down;
    job->alarm_since_wall = clamp(since, 1, CLOCK_LAST_MS) * MILLISECOND;
    if (job == &lost) {
        settle_lost(job);
        runner_refresh(job);
    } else if (job->state != JOB_STARTED) {
        settle_stopped(job);
    } else {
        job->inherited_alarms = job->alarms;
        job->inherited_path_down = job->path_down;
        summary_update(job);
    }
    return true;
}

bool alarm_persist_restore(struct traf *traf, struct error *error)
{
    return tree_store_each(traf->tree, SECTION, restore, traf, error);
}
