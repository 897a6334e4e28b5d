/* How another module runs a job as one of its own rows, and hears of each packet. Such a job is an
 * ordinary one otherwise: managers see it, command it and end it. */
#ifndef TRAF_JOB_DRIVER_H
#define TRAF_JOB_DRIVER_H

#include "traf/job/model.h"

struct job_driver;

/* None may change the job, but `commanded` may call runner_hasten. */
struct job_driver_ops {
    /* Whether a manager may give the job these settings through the job table. */
    bool (*may_change)(struct job_driver *driver, const struct job_settings *settings,
                       struct tree_refusal *refusal);
    /* The job has been started or aborted, or is about to be freed for TRAF_END. */
    void (*commanded)(struct job_driver *driver, enum traf_command command);
    /* A run is due. It fails with any fault that this returns. */
    enum run_fault (*admit)(struct job_driver *driver, struct error *error);
    /* Makes the log of a run. */
    struct packet_log *(*make_log)(struct job_driver *driver);
    void (*packet_settled)(struct job_driver *driver, const struct packet_outcome *packet);
    void (*stepped)(struct job_driver *driver, const struct trace_step *step);
    /* A run is over by itself, or has failed, and has been judged. */
    void (*run_ended)(struct job_driver *driver, const struct run_error *failure);
};

struct job_driver {
    const struct job_driver_ops *ops;
    int64_t pause;   /* from the end of one run to the next, if the job has an interval */
    bool unresolved; /* the runner sets this if the latest look-up of the host failed */
};

/* A job's user_data is its driver, unless its session has a user. */
static inline struct job_driver *job_driver(const struct job *job)
{
    return job->session->user ? NULL : job->user_data;
}

#endif
