#include "traf/job/runner.h"

#include <math.h>
#include <stdlib.h>

#include "base/loop.h"
#include "base/resolver.h"
#include "traf/job/alarms.h"
#include "traf/job/events.h"
#include "traf/job/history.h"

#define JUDGE_INTERVAL (5 * SECOND) /* of a run with no end */
#define RETRY_INTERVAL (5 * SECOND) /* of a resumed job */
#define RETRY_SPAN (300 * SECOND)
#define SPREAD_MAX SECOND
#define GOLDEN_RATIO 0.6180339887498949

/* The latest counters of the run in progress, for the caller to free. */
static struct run_counters *read_counters(const struct run *run, unsigned *version)
{
    struct run_counters *counters = alloc_zero(1, run->ops->counters_size);
    *version = seqlock_read(run->published, counters);
    return counters;
}

void runner_refresh(struct job *job)
{
    struct runner *runner = &job->runner;
    const struct probe_type *type = job->results.type;
    unsigned version;
    if (!runner->run)
        return;
    struct run_counters *counters = read_counters(runner->run, &version);
    if (version != runner->version)
        results_read(&job->results, &job->settings, counters, &runner->run->histogram);
    job->results.common.elapsed = run_results_elapsed(counters, clock_now());
    runner->version = version;
    runner->tcp_state = type->tcp_state ? type->tcp_state(counters) : 0;
    free(counters);
}

void runner_histogram(const struct job *job, char *out, size_t size)
{
    const struct runner *runner = &job->runner;
    if (runner->run)
        histogram_format(&runner->run->histogram, out, size);
    else
        snprintf(out, size, "%s", runner->histogram ? runner->histogram : "");
}

static void keep_results(struct job *job)
{
    struct runner *runner = &job->runner;
    char histogram[TREE_OCTETS_MAX + 1];
    engine_end(runner->run);
    runner_refresh(job);
    runner_histogram(job, histogram, sizeof histogram);
    runner->histogram = alloc_text(histogram);
    runner->run = NULL;
}

bool runner_prepare_stop(struct job *job)
{
    struct run *run = job->runner.run;
    if (!run || run->asked_to_stop)
        return false;
    engine_ask_stop(run);
    return true;
}

void runner_stop(struct job *job)
{
    struct runner *runner = &job->runner;
    evtimer_del(runner->timer);
    if (runner->stage == RUNNER_IDLE)
        return;
    runner->stage = RUNNER_IDLE;
    if (runner->run)
        keep_results(job);
    lookup_cancel(runner->lookup);
    runner->lookup = NULL;
    if (runner->link_open)
        settings_type(&job->settings)->carrier->close(&runner->link);
    runner->link_open = false;
    free(runner->judged);
    runner->judged = NULL;
    if (!runner->troubled)
        job_set_error(job, TRAF_OK, NULL);
    history_add(job);
}

static void schedule_next_run(struct job *job)
{
    struct runner *runner = &job->runner;
    int64_t now = clock_now();
    if (!job->settings.interval_ms)
        runner->next_run_at = now + RETRY_INTERVAL;
    else if (runner->next_run_at < now)
        runner->next_run_at = now;
    loop_timer_at(runner->timer, runner->next_run_at);
    runner->next_run_at += job->settings.interval_ms * MILLISECOND;
}

static bool may_retry(const struct job *job)
{
    return clock_now() < job->runner.retry_until && job->results.common.octets_sent <= 0 &&
           job->results.common.received <= 0;
}

/* The run is over by itself. `code` is TRAF_OK unless it failed. */
static void conclude(struct job *job, enum traf_code code, const char *particulars)
{
    bool news = code && job_set_error(job, code, particulars);
    job->runner.troubled |= code != TRAF_OK;
    runner_stop(job);
    struct run_results results = job->results.common;
    if (code && results.loss == NOT_MEASURED)
        results.loss = PARTS_PER_MILLION;
    alarms_review(job, &results);
    if (job->settings.interval_ms || (code && may_retry(job))) {
        if (news)
            job_announce_error(job);
        schedule_next_run(job);
    } else {
        job->runner.stopped(job, code != TRAF_OK);
    }
}

/* The configuration forbids the run, and waiting for the network will not change that. */
static void refuse(struct job *job, const char *particulars)
{
    job->runner.retry_until = 0;
    conclude(job, TRAF_J1, particulars);
}

/* Stops a job for good, even one that repeats. */
static void halt(struct job *job, enum traf_code code, const char *particulars)
{
    job->runner.troubled = true;
    job_set_error(job, code, particulars);
    job->runner.stopped(job, true);
}

static void note_trouble(struct job *job, enum traf_code code, const char *particulars)
{
    if (job->session->user) {
        halt(job, code, particulars);
    } else if (!job->runner.troubled) {
        job->runner.troubled = true;
        if (job_set_error(job, code, particulars))
            job_announce_error(job);
    }
}

static void on_troubled(void *owner, const struct run_error *error)
{
    note_trouble(owner, traf_code_of_fault(error->fault), error->particulars);
}

static void on_finished(void *owner)
{
    struct job *job = owner;
    const struct run_error *failure = &job->runner.run->failure;
    conclude(job, traf_code_of_fault(failure->fault), failure->particulars);
}

void runner_watch(struct job *job)
{
    struct runner *runner = &job->runner;
    bool endless = run_settings_endless(&job->settings.run);
    if (runner->stage != RUNNER_RUNNING || !endless || runner->judged ||
        !threshold_any(&job->settings))
        return;
    runner->judged = read_counters(runner->run, &(unsigned){0});
    loop_timer_at(runner->timer, clock_now() + JUDGE_INTERVAL);
}

static void judge_stretch(struct job *job)
{
    struct runner *runner = &job->runner;
    struct run_counters *counters = read_counters(runner->run, &(unsigned){0});
    struct run_counters stretch = run_counters_since(counters, runner->judged);
    struct run_results results =
        run_results_of(&stretch, NULL, settings_measures(&job->settings), 0);
    free(runner->judged);
    runner->judged = counters;
    alarms_review(job, &results);
    loop_timer_at(runner->timer, clock_now() + JUDGE_INTERVAL);
}

static void launch(struct job *job, int fd)
{
    struct runner *runner = &job->runner;
    static const struct run_listener listener = {on_troubled, on_finished};
    struct run_request request = {
        .ops = &settings_type(&job->settings)->run,
        .settings = &job->settings.run,
        .own_settings = settings_of_type(&job->settings),
        .has_replies = settings_has_replies(&job->settings),
        .peer = runner->peer,
        .carrier_fd = fd,
        .delay = runner->delay,
        .listener = &listener,
        .owner = job,
    };
    struct error error;
    runner->run = engine_start(job_traf(job)->engine, &request, &error);
    if (!runner->run) {
        refuse(job, error.text);
        return;
    }
    runner->stage = RUNNER_RUNNING;
    runner->version = 0;
    runner->delay = 0;
    runner_watch(job);
}

static bool allows(const struct job *job, const struct address *peer, struct error *error)
{
    return engine_allows(job_traf(job)->engine, job->settings.run.host, peer, error);
}

/* Takes the first allowed address, IPv4 before IPv6. */
static void launch_to(struct job *job, const struct address *addresses, size_t count)
{
    const struct address *best = NULL;
    struct error error = {"the name has no address"};
    for (size_t i = count; i-- > 0;)
        if (allows(job, &addresses[i], &error) &&
            (!best || best->any.sa_family != AF_INET || addresses[i].any.sa_family == AF_INET))
            best = &addresses[i];
    job->runner.peer = best ? *best : (struct address){0};
    if (!best) {
        refuse(job, error.text);
        return;
    }
    address_set_port(&job->runner.peer, settings_port(&job->settings));
    launch(job, -1);
}

static void on_resolved(const struct lookup_result *result, void *context)
{
    struct job *job = context;
    struct error error;
    job->runner.lookup = NULL;
    if (!result->failure) {
        launch_to(job, result->addresses, result->address_count);
        return;
    }
    error_write(&error, "cannot resolve %s: %s", job->settings.run.host, result->failure);
    conclude(job, TRAF_J1, error.text);
}

static void on_link_ready(struct carrier_link *link)
{
    launch(CONTAINER_OF(link, struct job, runner.link), link->fd);
}

static void on_link_report(struct carrier_link *link, enum run_fault fault, const char *particulars)
{
    struct job *job = CONTAINER_OF(link, struct job, runner.link);
    if (job->runner.stage == RUNNER_RUNNING)
        note_trouble(job, traf_code_of_fault(fault), particulars);
    else
        conclude(job, traf_code_of_fault(fault), particulars);
}

static void open_link(struct job *job, const struct carrier *carrier)
{
    struct runner *runner = &job->runner;
    struct error error;
    runner->link =
        (struct carrier_link){&job->settings.run, on_link_ready, on_link_report, .fd = -1};
    runner->link_open =
        carrier->check(&job->settings.run, &error) && carrier->open(&runner->link, &error);
    if (!runner->link_open)
        refuse(job, error.text);
}

static void find_host(struct job *job)
{
    struct address address;
    const struct carrier *carrier = settings_type(&job->settings)->carrier;
    job->runner.stage = RUNNER_FINDING;
    if (carrier) {
        open_link(job, carrier);
    } else if (address_from_host(job->settings.run.host, 0, &address)) {
        launch_to(job, &address, 1);
    } else {
        bool bound = address_from_host(job->settings.run.source, 0, &address);
        job->runner.lookup =
            resolver_find_host(job_traf(job)->resolver, job->settings.run.host,
                               bound ? address.any.sa_family : AF_UNSPEC, on_resolved, job);
    }
}

static void begin_run(struct job *job)
{
    struct runner *runner = &job->runner;
    runner->earlier_sent += job->results.common.sent > 0 ? job->results.common.sent : 0;
    runner->earlier_lost += job->results.common.lost > 0 ? job->results.common.lost : 0;
    results_read(&job->results, &job->settings, NULL, NULL);
    free(runner->histogram);
    runner->histogram = NULL;
    runner->stage = RUNNER_DUE;
    runner->number++;
    runner->began_wall = clock_wall() + runner->delay;
    runner->troubled = false;
    runner->tcp_state = 0;
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct job *job = context;
    if (job->runner.stage == RUNNER_IDLE)
        begin_run(job);
    if (job->runner.stage == RUNNER_DUE)
        find_host(job);
    else
        judge_stretch(job);
}

/* The share of a span by which to put off one more of `others`. However many there come to be, they
 * stay evenly spread, and the first does not wait. */
static int64_t spread(size_t others, double span)
{
    return (int64_t)(fmod((double)others * GOLDEN_RATIO, 1) * span);
}

void runner_start(struct job *job)
{
    struct runner *runner = &job->runner;
    struct traf *traf = job_traf(job);
    int64_t interval = job->settings.interval_ms * MILLISECOND;
    double rate = run_settings_rate(&job->settings.run);
    int64_t now = clock_now();
    if (interval)
        runner->delay = spread(traf->repeating_jobs, fmin((double)interval, SPREAD_MAX));
    else
        runner->delay = rate > 0 ? spread(traf->started_jobs, fmin(SECOND / rate, SPREAD_MAX)) : 0;
    runner->next_run_at = now + interval + spread(traf->repeating_jobs, (double)interval);
    runner->retry_until = 0;
    runner->peer = (struct address){0};
    *runner->link.address = '\0';
    begin_run(job);
    runner->earlier_sent = runner->earlier_lost = 0;
    loop_timer_at(runner->timer, now);
}

void runner_resume(struct job *job)
{
    job->runner.retry_until = clock_now() + RETRY_SPAN;
}

void runner_check_target(struct job *job)
{
    struct error error;
    if (job->state == JOB_STARTED && job->runner.peer.any.sa_family &&
        !allows(job, &job->runner.peer, &error))
        halt(job, TRAF_J1, error.text);
}

void runner_init(struct job *job, void (*stopped)(struct job *job, bool failed))
{
    job->results = results_none();
    job->runner.stopped = stopped;
    job->runner.timer = evtimer_new(job_traf(job)->loop, on_timer, job);
}

void runner_release(struct job *job)
{
    runner_stop(job);
    event_free(job->runner.timer);
    free(job->runner.histogram);
    results_release(&job->results);
}
