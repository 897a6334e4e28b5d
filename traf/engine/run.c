#include "traf/engine/run.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/loop.h"

#define BULK_RATE 10000
#define CACHE_LINE 64
#define PERIOD_SIZE (sizeof(struct period) + sizeof(struct run_counters))
#define FORESEEN_SIZE (sizeof(struct run) + sizeof(struct run_counters) + 2 * CACHE_LINE)
/* Losses are counted, and a bulk run's packets sent, in batches at least this far apart. */
#define EXPIRY_GRAIN MILLISECOND
#define SEND_GRAIN (50 * MICROSECOND)
#define LATE_WAIT_MIN (2 * SECOND)
#define LATE_WAIT_MAX (4 * SECOND)
/* How often an interface's index is looked up again: always, and while packets cannot leave. */
#define LOCATE_INTERVAL (5 * SECOND)
#define LOCATE_INTERVAL_REFUSED SECOND

struct run *run_create(const struct run_request *request, uint64_t seed)
{
    const struct run_settings *settings = request->settings;
    const struct run_ops *ops = request->ops;
    struct run *run =
        alloc_zero(1, ops->size + ops->counters_size + flows_counters_size(settings->flows));
    *run = (struct run){
        .ops = request->ops,
        .settings = settings,
        .own_settings = request->own_settings,
        .log = request->log,
        .measures = (uint8_t)request->measures,
        .has_replies = request->measures & MEASURES_REPLIES,
        .manner = request->manner,
        .payload = {seed, settings->size_min, settings->size_max},
        .carrier_fd = request->carrier_fd,
        .turn.deadline = clock_now() + request->delay,
        .addressee = {request->listener, .owner = request->owner},
        .counters = (struct run_counters *)((char *)run + request->ops->size),
    };
    if (settings->flows > 1 || settings->source_port || ops->has_fixed_ports)
        run->flows = flows_create(settings->flows, request->identity, ops->counters_size);
    payload_stream(0); /* the first call is slow, and would count as a packet's delay */
    return run;
}

static void run_free(struct run *run)
{
    histogram_release(&run->histogram);
    for (struct period *period; (period = report_take_period(&run->addressee));)
        period_free(period);
    free(run->trouble.particulars);
    free(run->failure.particulars);
    free(run->own_settings);
    free(run->log);
    free(run->tickets);
    published_release(&run->published);
    free(run);
}

/* On the control thread. */
static void tell_finish(void *argument)
{
    struct run *run = argument;
    run->heard_finish = true;
    if (run->addressee.owner)
        run->addressee.listener->finished(run->addressee.owner);
    run_free(run);
}

bool run_is_bulk(const struct run *run)
{
    double rate = run_settings_rate(run->settings);
    return rate == 0 || rate >= BULK_RATE;
}

/* Counts what the schedule has given up on, and why. */
static void count_missed(struct run *run)
{
    int64_t missed = run->pacer.missed;
    run->pacer.missed = 0;
    run->counters->missed += missed;
    run->counters->capped += run->held_by == HOLD_RATE_LIMIT ? missed : 0;
    run->counters->starved += run->held_by == HOLD_BUFFER ? missed : 0;
}

int64_t run_due(struct run *run, int64_t now)
{
    int64_t due = pacer_due(&run->pacer, now);
    count_missed(run);
    return due;
}

int64_t run_room(const struct run *run)
{
    if (!run->has_replies)
        return INT64_MAX;
    if (run->flows && run->ops->connects) {
        int64_t latest = run->flows->each[flows_next(run->flows, run->counters)].latest;
        if (latest >= 0 && tracker_awaits(&run->tracker, (uint32_t)latest))
            return 0;
    }
    int64_t window = run->settings->window ? run->settings->window : INT64_MAX;
    return min_of(tracker_room(&run->tracker), window - tracker_outstanding(&run->tracker));
}

static void count_sender(struct run *run, int change)
{
    struct worker *worker = run->worker;
    worker->packet_limit->runs += change;
    worker->bit_limit->runs += change;
    worker->rate += change * run->pacer.rate;
    worker->brisk_runs += run->pacer.rate > WORKER_BRISK_RATE ? change : 0;
}

static void publish(struct run *run)
{
    bursts_catch_up(run->bursts, run->counters,
                    run->phase == RUN_OVER ? INT64_MAX : run->tracker.oldest);
    published_write(&run->published, run->counters, run->ops->counters_size);
    for (const struct packet_outcome *packet;
         run->log && (packet = packet_log_take(run->log, &run->tracker));)
        report_packet(run->worker, &run->addressee, packet);
}

static void set_timer(struct run *run, int64_t deadline)
{
    if (run->timer)
        loop_timer_at(run->timer, deadline);
    else
        wheel_set(run->worker->wheel, &run->turn, deadline);
}

static void stop_sending(struct run *run, int64_t now)
{
    run_due(run, now); /* counts what a full window has made it miss */
    run->phase = RUN_DRAINING;
    run->counters->sends_until = min_of(run->counters->sends_until, now);
    count_sender(run, -1);
}

/* When the oldest period can be judged, as far as is known now. */
static int64_t next_judgement(const struct run *run)
{
    const struct period *oldest = run->periods.oldest;
    if (!oldest || !oldest->next)
        return CLOCK_NEVER;
    if (run->has_replies)
        return run->tracker.oldest >= oldest->next->first ? 0 : CLOCK_NEVER;
    if (!(run->measures & MEASURES_ACKS) ||
        run->counters->acknowledged >= oldest->next->first_octet)
        return 0;
    return oldest->counters->sends_until + run->settings->timeout_ms * MILLISECOND;
}

static struct period *take_period(struct run *run, int64_t now)
{
    struct period *period = periods_take(&run->periods, run->counters);
    if (run->ops->end_period)
        run->ops->end_period(run, period, now);
    return period;
}

static void report_periods(struct run *run, int64_t now)
{
    while (next_judgement(run) <= now) {
        struct period *period = take_period(run, now);
        bool troubled_since = run->trouble.fault;
        for (const struct period *later = run->periods.oldest; later; later = later->next)
            troubled_since |= later->trouble.fault != FAULT_NONE;
        report_period(run->worker, &run->addressee, period, run->periods.counters_size,
                      troubled_since);
    }
}

/* Leaves the owner the newest period, and any older one that cannot be judged yet. */
static void end_periods(struct run *run, int64_t now)
{
    periods_end(&run->periods, run->counters, &run->trouble);
    report_periods(run, now);
    while (run->periods.oldest)
        report_leave_period(run->worker, &run->addressee, take_period(run, now),
                            run->periods.counters_size);
}

static void finish(struct run *run)
{
    int64_t now = clock_now();
    if (run->phase == RUN_SENDING)
        stop_sending(run, now);
    /* No reply can come over a path that has failed. */
    if (run->has_replies && run->failure.fault && run->failure.fault != FAULT_SHORTAGE)
        tracker_expire(&run->tracker, CLOCK_NEVER - 1);
    if (run->phase != RUN_WAITING)
        run->ops->close(run);
    if (run->carrier_fd >= 0)
        close(run->carrier_fd);
    run->phase = RUN_OVER;
    publish(run);
    if (run->periods.oldest)
        end_periods(run, now);
    set_timer(run, CLOCK_NEVER);
    if (run->timer)
        event_free(run->timer);
    tracker_release(&run->tracker);
    bursts_free(run->bursts);
    flows_free(run->flows);
    worker_report(run->worker, tell_finish, run);
}

static int64_t next_send(const struct run *run, int64_t now)
{
    int64_t due = pacer_deadline(&run->pacer);
    if (due > now && run->pacer.rate >= BULK_RATE)
        due = max_of(due, now + SEND_GRAIN);
    if (run_room(run) == 0)
        due = CLOCK_NEVER;
    due = max_of(due, run->hold_until);
    for (size_t i = 0; run->tickets && i < RUN_TICKETS; i++)
        due = max_of(due, run->tickets[i].at);
    return min_of(due, run->periods.newest ? run->periods.next_cut : run->pacer.end);
}

static int64_t next_expiry(const struct run *run)
{
    bool expires = run->has_replies && !run->expiry_waits;
    int64_t deadline = expires ? tracker_deadline(&run->tracker) : CLOCK_NEVER;
    return deadline == CLOCK_NEVER ? deadline : deadline + EXPIRY_GRAIN - deadline % EXPIRY_GRAIN;
}

int64_t run_late_wait(const struct run *run)
{
    return clamp(2 * run->tracker.timeout, LATE_WAIT_MIN, LATE_WAIT_MAX);
}

/* Until when to listen for late replies, so that a slow path does not read as a silent one. */
static int64_t listen_until(const struct run *run)
{
    const struct run_counters *counters = run->counters;
    bool silent = !counters->received && !run->loss_explained;
    if (!run->has_replies || run->periods.newest ||
        counters->lost <= counters->late + counters->dropped || !(silent || counters->late))
        return 0;
    int64_t until =
        max_of(run->last_sent_at + run->tracker.timeout, run->last_late_at) + run_late_wait(run);
    bool patient = !counters->received && (counters->late || run->manner.listens_if_silent);
    return patient ? until : min_of(until, run->manner.listen_until);
}

/* Follows an interface that was made anew. The engine has checked that packets to loopback stay on
 * this host only for the interface as it was, so those do not follow. */
static void locate(struct run *run, int64_t now)
{
    bool refused = run->refused_at >= run->located_at;
    if (now - run->located_at < (refused ? LOCATE_INTERVAL_REFUSED : LOCATE_INTERVAL))
        return;
    struct address peer = run->peer;
    struct socket_options options;
    run->located_at = now;
    if (address_is_loopback(&peer) ||
        !socket_options_find(run->worker->route_fd, run->settings, &peer, &options,
                             &(struct error){""}) ||
        (socket_options_equal(&options, &run->options) && address_equal(&peer, &run->peer)))
        return;
    run->peer = peer;
    run->options = options;
    if (run->ops->moved)
        run->ops->moved(run);
}

/* Sends what is due. Returns whether there is more to come. */
static bool send_due(struct run *run, int64_t now)
{
    if (run->periods.newest && now >= run->periods.next_cut) {
        run_due(run, now);
        periods_cut(&run->periods, run->counters, &run->trouble, now);
    }
    if (run->located_at)
        locate(run, now);
    run->ops->send(run, now);
    if (!pacer_finish(&run->pacer, now))
        return true;
    stop_sending(run, now);
    return false;
}

/* Does a turn's work, and returns when the next is due. */
static int64_t advance(struct run *run, int64_t now)
{
    if (run->phase == RUN_WAITING) {
        run->phase = RUN_OPENING;
        run->ops->open(run);
        return CLOCK_NEVER;
    }
    if (next_expiry(run) <= now)
        run->ops->expire(run, now);
    if (run->phase == RUN_SENDING) {
        now = clock_now();
        if (send_due(run, now))
            return min_of(next_send(run, now), next_expiry(run));
    }
    if (run->phase == RUN_OPENING || (run->has_replies && tracker_outstanding(&run->tracker)))
        return next_expiry(run);
    int64_t again = run->ops->linger ? run->ops->linger(run, now) : now;
    again = max_of(again, listen_until(run));
    run->completed = again <= now && !run->failure.fault;
    return again;
}

static void take_turn(struct run *run)
{
    int64_t now = clock_now();
    enum run_phase before = run->phase;
    int64_t deadline = run->failure.fault ? now : advance(run, now);
    if (run->failure.fault || run->completed) {
        finish(run);
        return;
    }
    if (run->ops->review)
        run->ops->review(run, now);
    publish(run);
    report_periods(run, now);
    deadline = min_of(deadline, next_judgement(run));
    /* Setting the timer takes back a turn that was asked for during this one. */
    set_timer(run, before == RUN_WAITING ? 0 : deadline);
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *run)
{
    take_turn(run);
}

static void fire(struct wheel_timer *turn)
{
    struct run *run = CONTAINER_OF(turn, struct run, turn);
    /* These arrive while the packet is being sent. */
    __builtin_prefetch(&run->settings->window);
    __builtin_prefetch(run->published.packed);
    for (size_t at = 0; run->periods.newest && at < PERIOD_SIZE; at += CACHE_LINE)
        __builtin_prefetch((const char *)run->periods.newest + at);
    take_turn(run);
}

/* A run that sends once a second has long left the processor's cache. */
static void foresee(const struct wheel_timer *turn)
{
    const char *run = (const char *)CONTAINER_OF(turn, struct run, turn);
    for (size_t at = 0; at < FORESEEN_SIZE; at += CACHE_LINE)
        __builtin_prefetch(run + at);
}

const struct wheel_owner run_timers = {.fire = fire, .foresee = foresee};

static void on_passed_loss(struct reply_tracker *tracker, int64_t packet)
{
    struct run *run = CONTAINER_OF(tracker, struct run, tracker);
    struct period *period = periods_find(&run->periods, (uint32_t)packet);
    bursts_add_lost(&run->bursts, run->counters, period, packet);
    if (run->flows)
        flows_count_lost(run->flows, run->counters, period, (uint32_t)packet);
}

void run_adopt(void *argument)
{
    struct run *run = argument;
    if (run->has_replies)
        tracker_init(&run->tracker, run->counters, run_settings_rate(run->settings),
                     run->settings->timeout_ms * MILLISECOND);
    run->tracker.passed_loss = on_passed_loss;
    if (run->flows && run->has_replies)
        flows_remember(run->flows, run->tracker.memory);
    if (!run->worker->wheel)
        run->timer = evtimer_new(run->worker->loop, on_timer, run);
    set_timer(run, run->turn.deadline);
}

void run_wind_down(void *argument)
{
    struct run *run = argument;
    if (run->phase == RUN_SENDING) {
        run->pacer.end = clock_now();
        run_wake(run);
    }
}

void run_stop(void *argument)
{
    struct run *run = argument;
    if (run->phase != RUN_OVER)
        finish(run);
}

void run_begin(struct run *run)
{
    run->phase = RUN_SENDING;
    run->counters->began = clock_now();
    pacer_init(&run->pacer, run->settings, run->counters->began, run->payload.seed);
    run->counters->sends_until = run->pacer.end;
    if (run_settings_endless(run->settings))
        periods_begin(&run->periods,
                      run->ops->counters_size + flows_counters_size(run->settings->flows),
                      run->counters->began);
    if (run->carrier_fd < 0 && socket_options_may_change(run->settings))
        run->located_at = run->counters->began;
    count_sender(run, 1);
}

void run_wake(struct run *run)
{
    if (run->timer)
        event_active(run->timer, EV_TIMEOUT, 0);
    else
        set_timer(run, 0);
}

static struct run_error describe(const struct run *run, enum run_fault fault, const char *action,
                                 const char *cause)
{
    char peer[ADDRESS_TEXT_SIZE];
    struct error error;
    error_write(&error, "%s %s: %s", action,
                run->carrier_fd < 0 ? address_format_peer(&run->peer, peer) : run->settings->host,
                cause);
    return (struct run_error){fault, alloc_text(error.text)};
}

void run_fail(struct run *run, enum run_fault fault, const char *action, const char *cause)
{
    if (!run->failure.fault)
        run->failure = describe(run, fault, action, cause);
    run_wake(run);
}

void run_trouble(struct run *run, enum run_fault fault, const char *action, const char *cause)
{
    if (run->trouble.fault)
        return;
    run->trouble = describe(run, fault, action, cause);
    report_trouble(run->worker, &run->addressee, &run->trouble);
}
