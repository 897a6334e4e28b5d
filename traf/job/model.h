/* The instance of traf_module, which the files of this folder share. */
#ifndef TRAF_JOB_MODEL_H
#define TRAF_JOB_MODEL_H

#include "traf/job/job.h"
#include "traf/job/job_config.h"
#include "tree/module.h"

struct traf_config {
    struct prefix_list targets;
    int64_t max_rate;
    struct declarations jobs;
};

struct probe {
    const struct probe_ops *ops; /* NULL until one is registered */
    void *context;
};

struct traf {
    struct event_base *loop;
    struct tree *tree;
    struct resolver *resolver;
    struct traf_config *config;
    struct engine *engine;
    struct probe probes[JOB_CLNP + 1];

    struct tree_rows sessions, jobs, history;
    uint32_t next_session_id, next_job_id;
    size_t started_jobs, repeating_jobs;

    /* What the transaction in progress has prepared to create. */
    size_t planned_jobs;
    uint32_t planned_next_id;

    uint32_t saved_next_id; /* ids below it may be handed out with nothing to save */
    json_t *unsaved;        /* the ids of persistent jobs that have stopped by themselves */
    struct event *saver;
};

#endif
