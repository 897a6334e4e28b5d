#include "traf/probes/trace/sweep.h"

#include <errno.h>

#include "base/loop.h"
#include "traf/probes/trace/extensions.h"

/* After the first sweep, a router gets this many times the slowest answer so far, within these. */
#define PATIENCE 3
#define WAIT_MIN (100 * MILLISECOND)

static struct run *run_of(struct trace_run *self)
{
    return &self->datagrams.run;
}

static int64_t wait_for_answer(struct trace_run *self)
{
    int64_t timeout = run_of(self)->tracker.timeout;
    if (!self->probe.ttl || self->probe.sweep < run_of(self)->settings->flows ||
        self->must_wait_in_full)
        return timeout;
    return min_of(max_of(PATIENCE * self->slowest, WAIT_MIN), timeout);
}

enum run_fault sweep_fault_of(int cause, struct error *error)
{
    if (!cause)
        return FAULT_NONE;
    error_write(error, "%s", socket_cause_text(cause));
    return cause == EAGAIN ? FAULT_SHORTAGE : fault_of_errno(cause);
}

static enum run_fault send_probe(struct trace_run *self, struct error *error)
{
    const struct trace_settings *settings = run_of(self)->own_settings;
    struct trace_step *probe = &self->probe;
    enum run_fault fault =
        self->means->send(self, probe->ttl ? probe->ttl : settings->max_ttl, error);
    probe->answer = fault ? HOP_UNSENT : HOP_SILENT;
    self->stage = fault ? SWEEP_ANSWERED : SWEEP_AWAITING;
    loop_timer_at(self->timer, fault ? 0 : probe->sent_at + wait_for_answer(self));
    return fault;
}

static void send_when_admitted(struct trace_run *self)
{
    struct run *run = run_of(self);
    int64_t later = run_admit(run, run->payload.size_max, clock_now());
    self->stage = SWEEP_HELD;
    if (later)
        loop_timer_at(self->timer, later);
    else
        send_probe(self, &(struct error){""});
}

/* One lost sweep among good ones is mere loss, and has no place to name. */
static void explain_failure(struct trace_run *self)
{
    struct run *run = run_of(self);
    enum hop_answer answer = self->direct.answer;
    char reporter[ADDRESS_TEXT_SIZE];
    struct error text;
    if (answer == HOP_SILENT &&
        (self->walk.arrived || (self->unanswered_sweeps < 2 && run->counters->received)))
        return;
    if (answer == HOP_SILENT || answer == HOP_TRANSIT)
        walk_explain(&self->walk, &text);
    else
        error_write(&text, "%s, says %s", icmp_error_text(self->direct_cause),
                    address_format_host(&self->direct.address, reporter));
    run_trouble(run, answer == HOP_TOO_BIG ? FAULT_CONNECTION : FAULT_DEAD_HOST, "cannot reach",
                text.text);
}

static void end_sweep(struct trace_run *self)
{
    struct run *run = run_of(self);
    struct trace_step last = self->direct;
    last.is_last = true;
    if (last.answer != HOP_UNSENT) {
        last.ttl = self->walk.path->distance;
        last.length = walk_length(&self->walk);
    }
    self->unanswered_sweeps = last.answer == HOP_ARRIVED ? 0 : self->unanswered_sweeps + 1;
    ((struct trace_counters *)run->counters)->distance = last.ttl;
    report_step(run->worker, &run->addressee, &last);
    if (last.answer != HOP_ARRIVED && last.answer != HOP_UNSENT)
        explain_failure(self);
    self->stage = SWEEP_IDLE;
    run->hold_until = 0;
}

/* Returns the TTL to try next. */
static uint8_t take_answer(struct trace_run *self)
{
    struct run *run = run_of(self);
    struct trace_step *probe = &self->probe;
    if (probe->ttl) {
        if (probe->answer != HOP_UNSENT)
            report_step(run->worker, &run->addressee, probe);
        return walk_on(&self->walk, probe);
    }
    self->direct = *probe;
    if (probe->answer == HOP_UNSENT)
        return 0;
    tracker_lose(&run->tracker, self->number); /* unless it was answered */
    return walk_begin(&self->walk, run->own_settings, &self->paths[probe->flow], probe->answer,
                      self->reply_ttl);
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct trace_run *self = context;
    if (self->stage == SWEEP_HELD) {
        send_when_admitted(self);
        return;
    }
    self->means->settle(self);
    event_del(self->timer);
    uint8_t ttl = take_answer(self);
    self->probe = (struct trace_step){self->probe.sweep, self->probe.flow, .ttl = ttl};
    if (ttl)
        send_when_admitted(self);
    else
        end_sweep(self);
    run_wake(run_of(self));
}

static void hear(struct trace_run *self, enum hop_answer answer, const struct address *from,
                 int64_t at)
{
    self->probe.answer = answer;
    self->probe.address = *from;
    self->probe.rtt = max_of(at - self->probe.sent_at, 0);
    address_set_port(&self->probe.address, 0);
    self->slowest = max_of(self->slowest, self->probe.rtt);
    self->stage = SWEEP_ANSWERED;
    event_active(self->timer, EV_TIMEOUT, 0);
}

void sweep_hear_host(struct trace_run *self, int64_t at, uint8_t reply_ttl)
{
    struct run *run = run_of(self);
    if (!self->probe.ttl && run_count_reply(run, self->number, 0, at) != REPLY_RECEIVED)
        return;
    self->reply_ttl = reply_ttl;
    hear(self, HOP_ARRIVED, &run->peer, at);
}

void sweep_hear_error(struct trace_run *self, const struct icmp_error *error)
{
    int cause = error->cause;
    if (!self->probe.ttl)
        self->direct_cause = cause;
    self->probe.icmp_type = error->type;
    self->probe.icmp_code = error->code;
    if (error->extensions_at < error->quoted_length)
        self->probe.labels = extensions_read_labels(error->quoted + error->extensions_at,
                                                    error->quoted_length - error->extensions_at);
    hear(self,
         cause == CAUSE_TTL_SPENT    ? HOP_TRANSIT
         : cause == CAUSE_PROHIBITED ? HOP_PROHIBITED
         : cause == EMSGSIZE         ? HOP_TOO_BIG
                                     : HOP_UNREACHABLE,
         &error->reporter, error->at);
}

void sweep_open(struct run *run, const struct trace_means *means)
{
    struct trace_run *self = trace_of(run);
    self->means = means;
    self->timer = evtimer_new(run->worker->loop, on_timer, self);
    self->must_wait_in_full = run->log; /* its owner reports each timeout */
    run->loss_explained = true;         /* the walk gives a late reply time enough */
}

void sweep_send(struct run *run, int64_t now)
{
    struct trace_run *self = trace_of(run);
    struct error error;
    if (!run_allowance(run, 1, now))
        return;
    run_spend(run, 1);
    self->number = (uint32_t)run->counters->sent;
    self->probe =
        (struct trace_step){self->sweeps++, .flow = (uint8_t)flows_next(run->flows, run->counters)};
    enum run_fault fault = send_probe(self, &error);
    if (fault) {
        run_count_unconnected(run, fault, now);
        run_trouble(run, fault, "cannot send to", error.text);
    } else {
        run_count_sent(run, 1, self->probe.sent_at);
    }
    run->hold_until = CLOCK_NEVER;
}

int64_t sweep_linger(struct run *run, int64_t now)
{
    return trace_of(run)->stage == SWEEP_IDLE ? now : CLOCK_NEVER;
}

void sweep_end_period(struct run *run, struct period *period, int64_t now UNUSED)
{
    ((struct trace_counters *)period->counters)->distance =
        ((struct trace_counters *)run->counters)->distance;
}

void sweep_close(struct run *run)
{
    event_free(trace_of(run)->timer);
}
