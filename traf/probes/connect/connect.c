/* Runs that open and close TCP connections. Each counts as one packet, whose round trip is the time
 * to open it. Closing is timed from our FIN to the peer's. */
#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/ports.h"
#include "traf/engine/tcp_state.h"
#include "traf/probes/probe_type.h"

#define CONNECTIONS_MAX 64 /* of one run at a time, and as many again that are overdue */

struct connect_counters {
    struct run_counters common;
    int64_t state; /* enum traf_tcp_bit */
    struct series close;
};

enum stage {
    OPENING,
    OVERDUE, /* it counts as lost, and is kept only to learn whether the path is slow */
    CLOSING,
    STAGE_COUNT,
};

/* One connection, from its SYN until the peer's FIN. */
struct attempt {
    LIST_ENTRY(attempt) in_run;
    struct connect_run *owner;
    uint32_t number;
    int fd;
    struct event *event;
    enum stage stage;
    int64_t received_before; /* by the run, when it began */
    int64_t closed_at;       /* when we sent our FIN */
};

struct connect_run {
    struct run run;
    LIST_HEAD(, attempt) attempts;
    uint32_t counts[STAGE_COUNT];
};

static struct connect_run *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct connect_run, run);
}

static struct connect_counters *counters_of(struct run *run)
{
    return CONTAINER_OF(run->counters, struct connect_counters, common);
}

static void drop(struct attempt *attempt, bool closed)
{
    struct connect_run *self = attempt->owner;
    self->counts[attempt->stage]--;
    LIST_REMOVE(attempt, in_run);
    event_free(attempt->event);
    if (closed)
        close(attempt->fd);
    else
        socket_reset(attempt->fd);
    free(attempt);
    self->run.hold_until = 0;
}

static void enter(struct attempt *attempt, enum stage stage)
{
    attempt->owner->counts[attempt->stage]--;
    attempt->owner->counts[stage]++;
    attempt->stage = stage;
    attempt->owner->run.hold_until = 0;
}

/* Fails a single run that has never connected. In any other, a refusal only counts as loss. */
static void refuse(struct run *run, enum run_fault fault, const char *cause)
{
    run->loss_explained = true;
    if (run->counters->received == 0 && !run->manner.repeats)
        run_fail(run, fault, "cannot connect to", cause);
    else
        run_trouble(run, fault, "cannot connect to", cause);
}

static void watch(struct attempt *attempt, short what, event_callback_fn callback, int64_t patience)
{
    struct timeval timeout = clock_timeval(patience);
    if (attempt->event)
        event_free(attempt->event);
    attempt->event =
        event_new(attempt->owner->run.worker->loop, attempt->fd, what, callback, attempt);
    event_add(attempt->event, &timeout);
}

static void on_closing(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct attempt *attempt = context;
    struct run *run = &attempt->owner->run;
    ssize_t length = recv(fd, run->worker->scratch, WORKER_SCRATCH_SIZE, 0);
    bool closed = length == 0 || (length < 0 && errno != EAGAIN);
    int64_t taken = clock_now() - attempt->closed_at;
    if (!closed && taken < run->tracker.timeout) {
        watch(attempt, EV_READ, on_closing, run->tracker.timeout - taken); /* a greeting */
        return;
    }
    struct period *period = periods_find(&run->periods, attempt->number);
    if (closed)
        series_add(&counters_of(run)->close, taken);
    if (closed && period)
        series_add(&((struct connect_counters *)period->counters)->close, taken);
    drop(attempt, closed);
    run_wake(run);
}

/* A connection that took long was either slow, or opened by a later SYN after one was lost. The
 * kernel's round trip is that of the SYN that was answered, or 0 if it cannot tell. */
static bool was_slow(int fd, int64_t timeout)
{
    struct tcp_info info = {0};
    socklen_t size = sizeof info;
    getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size);
    return !info.tcpi_total_retrans || !info.tcpi_rtt || info.tcpi_rtt * MICROSECOND > timeout / 2;
}

static void on_overdue(evutil_socket_t fd, short what, void *context)
{
    struct attempt *attempt = context;
    struct run *run = &attempt->owner->run;
    if ((what & EV_WRITE) && !socket_error(fd) && was_slow(fd, run->tracker.timeout))
        run_count_reply(run, attempt->number, 0, clock_now());
    drop(attempt, false);
    run_wake(run);
}

/* While other connections open in time, the path is not slow, and this one was simply lost. */
static void time_out(struct attempt *attempt)
{
    struct run *run = &attempt->owner->run;
    run_trouble(run, FAULT_DEAD_HOST, "cannot connect to", strerror(ETIMEDOUT));
    if (run->counters->received > attempt->received_before ||
        attempt->owner->counts[OVERDUE] == CONNECTIONS_MAX) {
        drop(attempt, false);
        return;
    }
    enter(attempt, OVERDUE);
    watch(attempt, EV_WRITE, on_overdue, run_late_wait(run));
}

static void on_opening(evutil_socket_t fd, short what, void *context)
{
    struct attempt *attempt = context;
    struct run *run = &attempt->owner->run;
    int64_t now = clock_now();
    int cause = what & EV_WRITE ? socket_error(fd) : ETIMEDOUT;
    run_wake(run);
    if (cause && fault_of_errno(cause) != FAULT_CLOSED) {
        run_count_failed(run, attempt->number, fault_of_errno(cause));
        if (!(what & EV_WRITE)) {
            time_out(attempt);
            return;
        }
        refuse(run, fault_of_errno(cause), strerror(cause));
        drop(attempt, false);
        return;
    }
    run_count_reply(run, attempt->number, 0, now);
    if (run->flows) { /* closing in order would keep the port from the flow's next connection */
        drop(attempt, false);
        return;
    }
    enter(attempt, CLOSING);
    attempt->closed_at = clock_now();
    shutdown(fd, SHUT_WR);
    watch(attempt, EV_READ, on_closing, run->tracker.timeout);
}

/* A flow's port is free only once its connection is gone, even one that counts as lost. */
static void free_next_port(struct connect_run *self)
{
    const struct flows *flows = self->run.flows;
    int64_t latest = flows->each[flows_next(flows, self->run.counters)].latest;
    struct attempt *attempt = LIST_FIRST(&self->attempts);
    while (attempt && attempt->number != (uint32_t)latest)
        attempt = LIST_NEXT(attempt, in_run);
    if (attempt)
        drop(attempt, false);
}

static void connect_once(struct connect_run *self)
{
    struct run *run = &self->run;
    struct error error;
    uint32_t number = (uint32_t)run->counters->sent;
    int64_t at = clock_now();
    int fd;
    if (run->flows)
        free_next_port(self);
    enum run_fault fault = run_connect(run, &fd, &error);
    run_spend(run, 1);
    if (fault) {
        run_count_unconnected(run, fault, at);
        refuse(run, fault, error.text);
        return;
    }
    run_count_sent(run, 1, at);
    struct attempt *attempt = alloc_zero(1, sizeof *attempt);
    *attempt = (struct attempt){
        .owner = self, .number = number, .fd = fd, .received_before = run->counters->received};
    LIST_INSERT_HEAD(&self->attempts, attempt, in_run);
    self->counts[OPENING]++;
    watch(attempt, EV_WRITE, on_opening, run->tracker.timeout);
}

/* Starts one connection in each turn, so that a burst does not delay timing the earlier ones. */
static void send_due(struct run *run, int64_t now)
{
    struct connect_run *self = of_run(run);
    uint32_t window = run->settings->window;
    if (self->counts[OPENING] + self->counts[CLOSING] >=
        (window && window < CONNECTIONS_MAX ? window : CONNECTIONS_MAX))
        run->hold_until = CLOCK_NEVER;
    if (run_allowance(run, 1, now))
        connect_once(self);
}

static void open_run(struct run *run)
{
    run->payload.size_min = run->payload.size_max = 0;
    run_begin(run);
}

static int64_t linger(struct run *run, int64_t now)
{
    const uint32_t *counts = of_run(run)->counts;
    return counts[OPENING] || counts[CLOSING] ? CLOCK_NEVER : now;
}

static void review(struct run *run, int64_t now UNUSED)
{
    struct connect_run *self = of_run(run);
    counters_of(run)->state = (self->counts[OPENING] ? TRAF_TCP_OPEN_WAIT : 0) |
                              (self->counts[CLOSING] ? TRAF_TCP_OPEN | TRAF_TCP_CLOSE_WAIT : 0);
}

static void close_run(struct run *run)
{
    struct attempt *next = LIST_FIRST(&of_run(run)->attempts);
    for (struct attempt *attempt = next; attempt; attempt = next) {
        next = LIST_NEXT(attempt, in_run);
        drop(attempt, false);
    }
    counters_of(run)->state = 0;
}

enum {
    CLOSE_MEAN,
    CLOSE_MAX
};

static const struct probe_result results[] = {
    [CLOSE_MEAN] = {RESULT_DELAY(54, "closeMean",
                                 .description = "The mean time that a connect job took to close."),
                    "close", "mean ", ""},
    [CLOSE_MAX] = {RESULT_DELAY(55, "closeMax",
                                .description =
                                    "The longest time that a connect job took to close."),
                   "close", "max ", ""},
    {0},
};

static void read_results(const struct run_counters *common, int64_t *values)
{
    const struct series *close = &((const struct connect_counters *)common)->close;
    values[CLOSE_MEAN] = series_mean_us(close);
    values[CLOSE_MAX] = series_delay_us(close, (double)close->max);
}

static uint16_t tcp_state(const struct run_counters *common)
{
    return (uint16_t)((const struct connect_counters *)common)->state;
}

const struct probe_type connect_probe = {
    .number = 4,
    .name = "connect",
    .summary = "Open and close TCP connections, and time that.",
    .port = ECHO_PORT,
    .sink_port = SINK_PORT,
    .measures = MEASURES_REPLIES,
    .always_answered = true,
    .reconnects = true,
    .trace_method = "tcp",
    .results = results,
    .read_results = read_results,
    .tcp_state = tcp_state,
    .run =
        {
            .size = sizeof(struct connect_run),
            .counters_size = sizeof(struct connect_counters),
            .connects = true,
            .open = open_run,
            .send = send_due,
            .expire = run_expire,
            .linger = linger,
            .review = review,
            .close = close_run,
        },
};
