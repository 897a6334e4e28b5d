#include "traf/job/summary.h"

void summary_update(struct job *job)
{
    struct traf *traf = job_traf(job);
    traf->jobs_by_health[job->counted_health]--;
    traf->alarmed_jobs -= job->counted_alarmed;
    job->counted_health = job->state == JOB_STARTED ? job->health : 0;
    job->counted_alarmed = job->state != JOB_ENDED && job->alarm_since_wall;
    traf->jobs_by_health[job->counted_health]++;
    traf->alarmed_jobs += job->counted_alarmed;
}

static bool get_jobs(const void *traf, const struct tree_node *leaf UNUSED,
                     struct tree_value *value)
{
    return tree_value_number(value, (int64_t)tree_rows_count(&((const struct traf *)traf)->jobs));
}

#define JOBS(number, name, member, text)                                                           \
    TREE_NODE(number, name, TREE_UNSIGNED, TREE_FIELD(struct traf, member), .units = "jobs",       \
              .description = (text))

struct tree_node summary_node = {
    .number = 7,
    .name = "summary",
    .type = TREE_DICT,
    .description = "The jobs in numbers.",
    .children = TREE_CHILDREN(
        TREE_NODE(1, "jobs", TREE_UNSIGNED, .get = get_jobs, .units = "jobs",
                  .description = "All jobs."),
        JOBS(2, "started", started_jobs, "Jobs that are started."),
        JOBS(3, "up", jobs_by_health[HEALTH_UP], "Started jobs whose health is up."),
        JOBS(4, "degraded", jobs_by_health[HEALTH_DEGRADED],
             "Started jobs whose health is degraded."),
        JOBS(5, "down", jobs_by_health[HEALTH_DOWN], "Started jobs whose health is down."),
        JOBS(6, "unknown", jobs_by_health[HEALTH_UNKNOWN], "Started jobs whose health is unknown."),
        JOBS(7, "alarmed", alarmed_jobs, "Jobs with a crossed threshold or a path that is down.")),
};
