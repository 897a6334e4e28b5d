#include "traf/job/runner.h"

#include <stdlib.h>

#include "base/text.h"
#include "traf/job/delay_buckets.h"
#include "traf/job/destination.h"
#include "traf/job/down_trace.h"
#include "traf/job/driver.h"
#include "traf/job/events.h"
#include "traf/job/flows_table.h"
#include "traf/job/health.h"
#include "traf/job/hops.h"
#include "traf/job/schedule.h"

#define RETRY_PAUSE_MIN SECOND
#define CROWD_GRAIN (10 * MILLISECOND)
#define RESUME_GRACE (300 * SECOND)
#define LISTEN_EVERY 10 /* while it is down, one run in so many may delay the next to listen */

struct job_link {
    struct carrier_link link;
    struct job *job;
    bool open;
};

/* Among very many jobs, runs begin in groups, so that they share the threads' wake-ups. */
static void set_timer(struct job *job, int64_t deadline)
{
    if (job_traf(job)->started_jobs >= ENGINE_CROWD_JOBS && deadline != CLOCK_NEVER)
        deadline += CROWD_GRAIN - deadline % CROWD_GRAIN;
    wheel_set(job_traf(job)->timers, &job->runner.timer, deadline);
}

bool runner_address(const struct job *job, char out[ADDRESS_TEXT_SIZE])
{
    const struct runner *runner = &job->runner;
    if (runner->peer.any.sa_family)
        address_format_host(&runner->peer, out);
    else
        text_copy(out, ADDRESS_TEXT_SIZE, runner->link ? runner->link->link.address : "");
    return *out;
}

bool runner_prepare_stop(struct job *job)
{
    struct run *run = job->runner.run;
    if (!run || run->asked_to_stop)
        return false;
    engine_ask_stop(run);
    return true;
}

static const struct flow_counters *flows_of(const struct run *run,
                                            const struct run_counters *counters)
{
    return run->settings->flows > 1 ? flow_counters_after(counters, run->ops->counters_size) : NULL;
}

static struct period_report report_of(const struct run *run, const struct period *period)
{
    return (struct period_report){.counters = period->counters,
                                  .histogram = &period->histogram,
                                  .flows = flows_of(run, period->counters),
                                  .trouble = period->trouble};
}

/* Returns the last period of an endless run, or NULL. Any before it can no longer be judged. */
static struct period *take_periods(struct job *job, struct run *run)
{
    struct period *last = NULL;
    for (struct period *next; (next = report_take_period(&run->addressee)); last = next) {
        if (last) {
            struct period_report report = report_of(run, last);
            health_record_abort(job, &report);
        }
        period_free(last);
    }
    return last;
}

/* Ends the run in progress, and returns the report of its last period. That lasts until the loop
 * next waits, or the caller frees `last`. */
static struct period_report end_run(struct job *job, struct period **last)
{
    struct runner *runner = &job->runner;
    struct run *run = runner->run;
    struct period_report report = {.began_at = runner->began_at};
    runner->stage = RUNNER_IDLE;
    if (run)
        engine_end(run);
    delay_buckets_keep_run(job);
    runner_keep_results(job);
    *last = run ? take_periods(job, run) : NULL;
    if (*last)
        report = report_of(run, *last);
    else if (run)
        report = (struct period_report){runner->began_at, run->counters, &run->histogram,
                                        flows_of(run, run->counters), .trouble = run->trouble};
    lookup_cancel(runner->lookup);
    runner->lookup = NULL;
    if (runner->link && runner->link->open) {
        runner->link->open = false;
        settings_type(&job->settings)->carrier->close(&runner->link->link);
    }
    return report;
}

void runner_stop(struct job *job)
{
    set_timer(job, CLOCK_NEVER);
    down_trace_stop(job);
    if (job->runner.stage == RUNNER_IDLE)
        return;
    struct period *last;
    struct period_report report = end_run(job, &last);
    health_record_abort(job, &report);
    period_free(last);
}

static void run_again_at(struct job *job, int64_t due_at)
{
    schedule_set(job, due_at);
    set_timer(job, job->runner.schedule.due_at);
}

/* Whether an endless job outlives any failure. One that a manager has just started does not, since
 * a mistake in it should show at once. */
static bool is_standing(const struct job *job)
{
    return run_settings_endless(&job->settings.run) &&
           (job->declared || job->runner.resumed_at ||
            (job->settings.persistent && job->was_answered));
}

/* A single run that was resumed may have begun before the network was up. */
static bool is_in_grace(const struct job *job)
{
    const struct run_results *results = &runner_results(job)->common;
    return job->runner.resumed_at && clock_now() - job->runner.resumed_at < RESUME_GRACE &&
           results->octets_sent <= 0 && results->received <= 0;
}

/* The run is over by itself, or has failed. With `final` the job stops, whatever kind it is. */
static void conclude(struct job *job, struct run_error failure, bool final)
{
    struct runner *runner = &job->runner;
    struct period *last;
    struct period_report report = end_run(job, &last);
    if (runner->winding_down && !failure.fault) {
        /* What was sent since the name moved is too little to judge. */
        if (report.counters && report.counters->sent)
            health_record_abort(job, &report);
        period_free(last);
        run_again_at(job, 0);
        return;
    }
    report.failure = failure;
    bool noteworthy = health_judge(job, &report);
    period_free(last);
    struct job_driver *driver = job_driver(job);
    if (driver)
        driver->ops->run_ended(driver, &failure);
    bool retries = failure.fault && (is_standing(job) || is_in_grace(job));
    if (failure.fault && (final || !(retries || job->settings.interval_ms))) {
        job_traf(job)->job_stopped(job, true);
        return;
    }
    if (noteworthy)
        job_announce_new_error(job);
    if (job->settings.interval_ms)
        run_again_at(job, driver ? clock_now() + driver->pause : runner->schedule.due_at);
    else if (retries)
        run_again_at(job, max_of(runner->began_at + PERIOD_LENGTH, clock_now() + RETRY_PAUSE_MIN));
    else
        job_traf(job)->job_stopped(job, false);
}

static void fail(struct job *job, enum run_fault fault, struct error *error)
{
    conclude(job, (struct run_error){fault, error->text}, false);
}

static bool has_name_for_host(const struct job *job)
{
    return !settings_type(&job->settings)->carrier &&
           !settings_numeric_host(&job->settings, &(struct address){0});
}

static void on_troubled(void *owner, const struct run_error *error)
{
    struct job *job = owner;
    if (job->session->user) {
        conclude(job, *error, true);
        return;
    }
    job_set_error(job, error);
    job_announce_new_error(job);
}

/* A name server that is merely silent leaves the run with the address that it has. */
static void on_resolved_again(const struct lookup_result *found, void *context)
{
    struct job *job = context;
    struct runner *runner = &job->runner;
    struct address peer;
    struct error error;
    runner->lookup = NULL;
    enum run_fault fault = destination_choose(job, found, &peer, &error);
    if (!fault && !address_equal(&peer, &runner->peer)) {
        runner->winding_down = true;
        engine_wind_down(runner->run);
    } else if (fault && is_standing(job) && (found->absent || !found->failure)) {
        fail(job, fault, &error);
    }
}

static void on_period_ended(void *owner, const struct period *period, bool troubled_since)
{
    struct job *job = owner;
    struct period_report report = report_of(job->runner.run, period);
    report.troubled_since = troubled_since;
    if (health_judge(job, &report))
        job_announce_new_error(job);
    if (!job->runner.lookup && !job->runner.winding_down && has_name_for_host(job))
        job->runner.lookup = destination_look_up(job, on_resolved_again);
}

static void on_stepped(void *owner, const struct trace_step *step)
{
    struct job_driver *driver = job_driver(owner);
    hops_add_step(owner, step);
    if (driver)
        driver->ops->stepped(driver, step);
}

static void on_finished(void *owner)
{
    struct job *job = owner;
    conclude(job, job->runner.run->failure, false);
}

static void on_packet_settled(void *owner, const struct packet_outcome *packet)
{
    struct job_driver *driver = job_driver(owner);
    driver->ops->packet_settled(driver, packet);
}

/* Listening for late replies must not hold up a repeating job for ever while its path is dead. */
static struct run_manner manner_of(const struct job *job)
{
    if (job->session->user)
        return (struct run_manner){0};
    if (job_driver(job)) /* it wants each packet tried, and has no use for a late reply */
        return (struct run_manner){.repeats = true};
    return (struct run_manner){
        .listen_until = job->runner.schedule.due_at,
        .listens_if_silent = job->health != HEALTH_DOWN || job->totals.periods % LISTEN_EVERY == 0,
        .repeats = job->settings.interval_ms,
    };
}

static void launch(struct job *job, int carrier_fd)
{
    static const struct run_listener listener = {on_troubled, on_period_ended, on_stepped,
                                                 on_finished, on_packet_settled};
    struct job_driver *driver = job_driver(job);
    struct runner *runner = &job->runner;
    const struct probe_type *type = settings_type(&job->settings);
    void *own = settings_of_type(&job->settings);
    struct run_request request = {
        .ops = type->choose_run               ? type->choose_run(own)
               : job_counts_spread(job, type) ? type->run_with_spread
                                              : &type->run,
        .settings = &job->settings.run,
        .own_settings = own,
        .log = driver ? driver->ops->make_log(driver) : NULL,
        .measures = settings_measures(&job->settings),
        .manner = manner_of(job),
        .peer = runner->peer,
        .carrier_fd = carrier_fd,
        .delay = runner->schedule.delay,
        .started_jobs = job_traf(job)->started_jobs,
        .identity = job->id,
        .listener = &listener,
        .owner = job,
    };
    struct error error;
    runner->run = engine_start(job_traf(job)->engine, &request, &error);
    if (!runner->run) {
        fail(job, FAULT_CONNECTION, &error);
        return;
    }
    runner->stage = RUNNER_RUNNING;
    runner_refresh(job);
}

static void on_resolved(const struct lookup_result *found, void *context)
{
    struct job *job = context;
    struct address peer = {0};
    struct error error;
    job->runner.lookup = NULL;
    enum run_fault fault = destination_choose(job, found, &peer, &error);
    job->runner.peer = peer;
    if (job_driver(job))
        job_driver(job)->unresolved = found->failure;
    /* Waiting for the network will not make a forbidden address an allowed one. */
    if (fault)
        conclude(job, (struct run_error){fault, error.text},
                 !has_name_for_host(job) && !job->settings.interval_ms);
    else
        launch(job, -1);
}

static void on_link_ready(struct carrier_link *link)
{
    launch(CONTAINER_OF(link, struct job_link, link)->job, link->fd);
}

static void on_link_failed(struct carrier_link *link, const struct run_error *error)
{
    conclude(CONTAINER_OF(link, struct job_link, link)->job, *error, false);
}

static void open_link(struct job *job, const struct carrier *carrier)
{
    struct runner *runner = &job->runner;
    struct error error;
    if (!runner->link)
        runner->link = alloc_zero(1, sizeof *runner->link);
    *runner->link = (struct job_link){{&job->settings.run, on_link_ready, on_link_failed, .fd = -1},
                                      .job = job};
    enum run_fault fault = carrier->check(&job->settings.run, &error)
                               ? carrier->open(&runner->link->link, &error)
                               : FAULT_CONNECTION;
    runner->link->open = !fault;
    if (fault)
        fail(job, fault, &error);
}

static void find_host(struct job *job)
{
    const struct carrier *carrier = settings_type(&job->settings)->carrier;
    struct lookup_result numeric = {.address_count = 1};
    job->runner.stage = RUNNER_FINDING;
    if (carrier)
        open_link(job, carrier);
    else if (settings_numeric_host(&job->settings, numeric.addresses))
        on_resolved(&numeric, job);
    else
        job->runner.lookup = destination_look_up(job, on_resolved);
}

static void begin_run(struct job *job)
{
    struct runner *runner = &job->runner;
    job->totals.earlier = health_sums(job);
    runner_forget_results(job);
    runner->stage = RUNNER_DUE;
    runner->number++;
    runner->began_at = clock_now();
    runner->winding_down = false;
}

void runner_fire(struct wheel_timer *timer)
{
    struct job *job = CONTAINER_OF(timer, struct job, runner.timer);
    if (job->runner.stage == RUNNER_IDLE)
        begin_run(job);
    job->runner.began_at = clock_now();
    schedule_advance(job);
    struct job_driver *driver = job_driver(job);
    struct error error;
    enum run_fault fault = driver ? driver->ops->admit(driver, &error) : FAULT_NONE;
    if (fault)
        fail(job, fault, &error);
    else
        find_host(job);
}

void runner_hasten(struct job *job)
{
    if (job->runner.stage == RUNNER_DUE)
        run_again_at(job, 0);
}

void runner_start(struct job *job)
{
    struct runner *runner = &job->runner;
    runner->resumed_at = 0;
    runner->peer = (struct address){0};
    if (runner->link)
        *runner->link->link.address = '\0';
    begin_run(job);
    health_reset(job);
    schedule_start(job);
    set_timer(job, runner->schedule.due_at);
}

void runner_resume(struct job *job)
{
    job->runner.resumed_at = clock_now();
}

bool runner_may_send(const struct job *job, struct error *error)
{
    const struct address *peer = &job->runner.peer;
    return job->state != JOB_STARTED || !peer->any.sa_family ||
           engine_allows(job_traf(job)->engine, &job->settings.run, peer, error);
}

void runner_check_target(struct job *job)
{
    struct runner *runner = &job->runner;
    struct error error;
    down_trace_check_target(job);
    if (runner_may_send(job, &error))
        return;
    /* A name may have other addresses, or move to one that is allowed. */
    bool goes_on =
        (has_name_for_host(job) && (job->declared || runner->resumed_at || is_standing(job))) ||
        (job_driver(job) && job->settings.interval_ms); /* which has no way to ask for a reset */
    if (runner->stage == RUNNER_IDLE && goes_on)
        return;
    if (runner->stage == RUNNER_IDLE)
        begin_run(job);
    conclude(job, (struct run_error){FAULT_CONNECTION, error.text}, !goes_on);
}

void runner_release(struct job *job)
{
    runner_stop(job);
    runner_forget_results(job);
    flows_table_set(job, NULL);
    hops_forget(job);
    free(job->runner.link);
}
