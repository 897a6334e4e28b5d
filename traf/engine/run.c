#include "traf/engine/run.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/loop.h"

#define BULK_RATE 10000
/* Losses are counted, and a bulk run's packets sent, in batches at least this far apart. */
#define EXPIRY_GRAIN MILLISECOND
#define SEND_GRAIN (50 * MICROSECOND)

struct run *run_create(const struct run_request *request, uint64_t seed)
{
    const struct run_settings *settings = request->settings;
    struct run *run = alloc_zero(1, request->ops->size);
    *run = (struct run){
        .ops = request->ops,
        .settings = *settings,
        .own_settings = request->own_settings,
        .has_replies = request->has_replies,
        .peer = request->peer,
        .payload = {seed, settings->size_min, settings->size_max},
        .carrier_fd = request->carrier_fd,
        .open_at = clock_now() + request->delay,
        .listener = request->listener,
        .owner = request->owner,
        .published = seqlock_create(request->ops->counters_size),
        .counters = alloc_zero(1, request->ops->counters_size),
    };
    payload_stream(0); /* the first call is slow, and would count as a packet's delay */
    return run;
}

static void run_free(struct run *run)
{
    histogram_release(&run->histogram);
    free(run->trouble.particulars);
    free(run->failure.particulars);
    free(run->own_settings);
    free(run->published);
    free(run->counters);
    free(run);
}

/* This and the next run on the control thread. */
static void tell_trouble(void *argument)
{
    struct run *run = argument;
    if (run->owner)
        run->listener->troubled(run->owner, &run->trouble);
}

static void tell_finish(void *argument)
{
    struct run *run = argument;
    run->heard_finish = true;
    if (run->owner)
        run->listener->finished(run->owner);
    run_free(run);
}

bool run_is_bulk(const struct run *run)
{
    double rate = run_settings_rate(&run->settings);
    return rate == 0 || rate >= BULK_RATE;
}

static int64_t sooner(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static void publish(struct run *run)
{
    run->counters->missed += run->pacer.missed;
    run->pacer.missed = 0;
    seqlock_write(run->published, run->counters);
}

static void stop_sending(struct run *run, int64_t now)
{
    pacer_due(&run->pacer, now); /* counts what a full window has made it miss */
    run->phase = RUN_DRAINING;
    run->counters->sends_until = sooner(run->counters->sends_until, now);
    run->worker->rate_limit->runs--;
}

static void finish(struct run *run)
{
    if (run->phase == RUN_SENDING)
        stop_sending(run, clock_now());
    if (run->phase != RUN_WAITING)
        run->ops->close(run);
    if (run->carrier_fd >= 0)
        close(run->carrier_fd);
    run->phase = RUN_OVER;
    event_free(run->timer);
    tracker_release(&run->tracker);
    publish(run);
    mailbox_post(run->worker->control, tell_finish, run);
}

/* How many more packets may be outstanding. */
static int64_t room(const struct run *run)
{
    if (!run->has_replies)
        return INT64_MAX;
    int64_t window = run->settings.window ? run->settings.window : INT64_MAX;
    return sooner(tracker_room(&run->tracker), window - tracker_outstanding(&run->tracker));
}

static int64_t next_send(const struct run *run, int64_t now)
{
    int64_t due = pacer_deadline(&run->pacer);
    if (due > now && run->pacer.rate >= BULK_RATE)
        due = later(due, now + SEND_GRAIN);
    if (room(run) == 0)
        due = CLOCK_NEVER;
    return sooner(later(due, later(run->hold_until, run->ticket.at)), run->pacer.end);
}

static int64_t next_expiry(const struct run *run)
{
    int64_t deadline = run->has_replies ? tracker_deadline(&run->tracker) : CLOCK_NEVER;
    return deadline == CLOCK_NEVER ? deadline : deadline + EXPIRY_GRAIN - deadline % EXPIRY_GRAIN;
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
        run->ops->send(run, now);
        if (!pacer_finish(&run->pacer, now))
            return sooner(next_send(run, now), next_expiry(run));
        stop_sending(run, now);
    }
    if (run->phase == RUN_OPENING || next_expiry(run) != CLOCK_NEVER)
        return next_expiry(run);
    int64_t again = run->ops->linger(run, now);
    run->completed = again <= now && !run->failure.fault;
    return again;
}

static void take_turn(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct run *run = context;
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
    /* Setting the timer takes back a turn that was asked for during this one. */
    loop_timer_at(run->timer, before == RUN_WAITING ? now : deadline);
}

void run_adopt(void *argument)
{
    struct run *run = argument;
    if (run->has_replies)
        tracker_init(&run->tracker, run->counters, run_settings_rate(&run->settings),
                     run->settings.timeout_ms * MILLISECOND);
    run->timer = evtimer_new(run->worker->loop, take_turn, run);
    loop_timer_at(run->timer, run->open_at);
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
    pacer_init(&run->pacer, &run->settings, run->counters->began, run->payload.seed);
    run->counters->sends_until = run->pacer.end;
    run->worker->rate_limit->runs++;
}

void run_wake(struct run *run)
{
    event_active(run->timer, EV_TIMEOUT, 0);
}

uint32_t run_allowance(struct run *run, uint32_t most, int64_t now)
{
    int64_t wanted = sooner(sooner(pacer_due(&run->pacer, now), room(run)), most);
    if (wanted == 0 || now < run->hold_until || run->failure.fault)
        return 0;
    run->allowance = rate_limit_take(run->worker->rate_limit, &run->ticket, (uint32_t)wanted, now);
    return run->allowance;
}

enum run_fault run_connect(struct run *run, int *fd, struct error *error)
{
    struct socket_options options = socket_options_of(&run->settings, &run->peer);
    return socket_connect(&options, &run->peer, fd, error);
}

void run_count_sent(struct run *run, uint32_t packets, int64_t at)
{
    assert(packets <= run->allowance);
    run->allowance -= packets;
    pacer_spend(&run->pacer, packets);
    if (!run->has_replies)
        run->counters->sent += packets;
    for (uint32_t i = 0; run->has_replies && i < packets; i++)
        tracker_send(&run->tracker, at);
}

void run_count_missed(struct run *run)
{
    pacer_spend(&run->pacer, 1);
    run->counters->missed++;
}

enum reply_kind run_count_reply(struct run *run, uint32_t number, int64_t at)
{
    int64_t sent_at;
    enum reply_kind kind = tracker_reply(&run->tracker, number, at, &sent_at);
    if (kind == REPLY_RECEIVED)
        run_counters_add_rtt(run->counters, &run->histogram, later(at - sent_at, 0));
    return kind;
}

static struct run_error describe(const struct run *run, enum run_fault fault, const char *action,
                                 const char *cause)
{
    char peer[ADDRESS_TEXT_SIZE];
    struct error error;
    error_write(&error, "%s %s: %s", action,
                run->carrier_fd < 0 ? address_format(&run->peer, peer) : run->settings.host, cause);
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
    mailbox_post(run->worker->control, tell_trouble, run);
}
