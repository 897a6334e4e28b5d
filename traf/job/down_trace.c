#include "traf/job/down_trace.h"

#include <stdlib.h>

#include "base/loop.h"
#include "traf/job/hops.h"
#include "traf/job/setting_columns.h"

#define SWEEPS 3
#define RUNNING_MAX 64 /* so that a wide outage does not flood the routers before it */

struct down_trace {
    struct tree_link link;
    TAILQ_ENTRY(down_trace) in_queue;
    struct job *job;
    struct job_settings settings;
    struct address peer;
    struct run *run; /* NULL while it waits */
};

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct down_trace *)row)->job->id);
}

static struct down_trace *find(const struct job *job)
{
    return tree_rows_find_number(&job_traf(job)->down_traces.all, job->id);
}

static void on_troubled(void *owner UNUSED, const struct run_error *error UNUSED)
{
}

static void on_stepped(void *owner, const struct trace_step *step)
{
    struct down_trace *trace = owner;
    hops_add_evidence(trace->job, &trace->peer, step);
}

static void on_finished(void *owner)
{
    down_trace_stop(((struct down_trace *)owner)->job);
}

static void launch(struct down_trace *trace)
{
    static const struct run_listener listener = {
        .troubled = on_troubled, .stepped = on_stepped, .finished = on_finished};
    struct traf *traf = job_traf(trace->job);
    const struct probe_type *type = settings_type(&trace->settings);
    void *own = settings_of_type(&trace->settings);
    struct run_request request = {
        .ops = type->choose_run(own),
        .settings = &trace->settings.run,
        .own_settings = own,
        .measures = type->measures,
        .peer = trace->peer,
        .carrier_fd = -1,
        .started_jobs = traf->started_jobs,
        .identity = trace->job->id,
        .listener = &listener,
        .owner = trace,
    };
    trace->run = engine_start(traf->engine, &request, &(struct error){""});
    if (!trace->run) {
        down_trace_stop(trace->job);
        return;
    }
    TAILQ_REMOVE(&traf->down_traces.waiting, trace, in_queue);
    traf->down_traces.running++;
}

static void launch_waiting(evutil_socket_t fd UNUSED, short what UNUSED, void *traf)
{
    struct down_traces *traces = &((struct traf *)traf)->down_traces;
    for (int i = 0;
         i < RUNNING_MAX && traces->running < RUNNING_MAX && !TAILQ_EMPTY(&traces->waiting); i++)
        launch(TAILQ_FIRST(&traces->waiting));
}

void down_traces_open(struct traf *traf)
{
    traf->down_traces.all = TREE_ROWS(struct down_trace, link, key_of);
    traf->down_traces.launcher = evtimer_new(traf->loop, launch_waiting, traf);
    TAILQ_INIT(&traf->down_traces.waiting);
}

void down_trace_ask(struct job *job)
{
    struct down_traces *traces = &job_traf(job)->down_traces;
    if (!settings_traces_on_down(&job->settings))
        return;
    down_trace_stop(job);
    hops_forget(job);
    if (!job->runner.peer.any.sa_family) /* its name has no address */
        return;
    struct down_trace *trace = alloc_zero(1, sizeof *trace);
    *trace = (struct down_trace){.job = job,
                                 .settings = settings_for_trace(&job->settings, SWEEPS),
                                 .peer = job->runner.peer};
    address_set_port(&trace->peer, trace->settings.run.port);
    tree_rows_insert(&traces->all, trace);
    TAILQ_INSERT_TAIL(&traces->waiting, trace, in_queue);
    loop_timer_at(traces->launcher, 0);
}

void down_trace_stop(struct job *job)
{
    struct down_traces *traces = &job_traf(job)->down_traces;
    struct down_trace *trace = find(job);
    if (!trace)
        return;
    if (trace->run) {
        engine_end(trace->run);
        traces->running--;
    } else {
        TAILQ_REMOVE(&traces->waiting, trace, in_queue);
    }
    tree_rows_remove(&traces->all, trace);
    settings_release(&trace->settings);
    free(trace);
    loop_timer_at(traces->launcher, 0);
}

void down_trace_withdraw(struct job *job)
{
    const struct down_trace *trace = find(job);
    if (trace && !trace->run)
        down_trace_stop(job);
}

void down_trace_check_target(struct job *job)
{
    const struct down_trace *trace = find(job);
    if (trace && !engine_allows(job_traf(job)->engine, &trace->settings.run, &trace->peer,
                                &(struct error){""}))
        down_trace_stop(job);
}
