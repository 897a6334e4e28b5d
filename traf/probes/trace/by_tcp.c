/* Probes that are the first segment of a TCP connection. They go from a raw socket where the agent
 * has one, and the kernel resets any that is accepted. Otherwise each is a new socket with the same
 * port, and one that opens is reset at once. */
#include <errno.h>
#include <netinet/tcp.h>
#include <string.h>

#include "traf/probes/trace/sweep.h"

#define HTTP_PORT 80

/* The kernel's round trip does not hold the time for which this thread was busy. */
static int64_t opened_at(const struct trace_run *self, int64_t now)
{
    struct tcp_info info = {0};
    getsockopt(self->fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){sizeof info});
    return info.tcpi_rtt && !info.tcpi_total_retrans
               ? min_of(self->probe.sent_at + info.tcpi_rtt * MICROSECOND, now)
               : now;
}

static void on_writable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct trace_run *self = context;
    struct worker *worker = self->datagrams.run.worker;
    int64_t now = clock_now();
    struct icmp_error error;
    if (icmp_error_receive(fd, worker->scratch, WORKER_SCRATCH_SIZE, &worker->timebase, &error)) {
        sweep_hear_error(self, &error);
        return;
    }
    int cause = socket_error(fd);
    if (!cause || cause == ECONNREFUSED || cause == ECONNRESET)
        sweep_hear_host(self, cause ? now : opened_at(self, now), 0);
}

static enum run_fault begin_connection(struct trace_run *self, uint8_t ttl, struct error *error)
{
    struct run *run = &self->datagrams.run;
    self->probe.sent_at = clock_now();
    enum run_fault fault = run_connect_hop(run, self->probe.flow, ttl, &self->fd, error);
    if (fault)
        return fault;
    self->writable = event_new(run->worker->loop, self->fd, EV_WRITE, on_writable, self);
    event_add(self->writable, NULL);
    return FAULT_NONE;
}

static void end_connection(struct trace_run *self)
{
    if (!self->writable)
        return;
    event_free(self->writable);
    self->writable = NULL;
    socket_reset(self->fd);
}

static void on_syn_answered(struct syn *syn, int64_t at)
{
    struct trace_run *self = CONTAINER_OF(syn, struct trace_run, syn);
    if (self->stage == SWEEP_AWAITING)
        sweep_hear_host(self, at, 0);
}

static void on_syn_reported(struct syn *syn, const struct icmp_error *error)
{
    struct trace_run *self = CONTAINER_OF(syn, struct trace_run, syn);
    if (self->stage == SWEEP_AWAITING)
        sweep_hear_error(self, error);
}

static enum run_fault send_syn(struct trace_run *self, uint8_t ttl, struct error *error)
{
    struct run *run = &self->datagrams.run;
    if (self->unanswered_sweeps && !self->probe.ttl) /* the host may have another address now */
        self->source = (struct address){0};
    self->syn = (struct syn){
        .sequence = payload_check(&run->payload, self->probe.sweep << 8 | self->probe.ttl),
        .answered = on_syn_answered,
        .reported = on_syn_reported};
    int cause =
        run_send_syn(run, &self->syn, self->probe.flow, ttl, &self->source, &self->probe.sent_at);
    self->syn_is_out = !cause;
    return sweep_fault_of(cause, error);
}

static void forget_syn(struct trace_run *self)
{
    if (self->syn_is_out)
        raw_tcp_forget(run_raw_tcp(&self->datagrams.run), &self->syn);
    self->syn_is_out = false;
}

static void open_run(struct run *run)
{
    static const struct trace_means raw = {send_syn, forget_syn};
    static const struct trace_means connections = {begin_connection, end_connection};
    struct error error;
    run->payload.size_min = run->payload.size_max = 0;
    if (!address_port(&run->peer))
        address_set_port(&run->peer, HTTP_PORT);
    sweep_open(run, run_raw_tcp(run) ? &raw : &connections);
    if (run_claim_ports(run, IPPROTO_TCP, &(unsigned){0}, &error))
        run_begin(run);
    else
        run_fail(run, FAULT_SHORTAGE, "cannot send to", error.text);
}

static void close_run(struct run *run)
{
    trace_of(run)->stage = SWEEP_IDLE;
    trace_of(run)->means->settle(trace_of(run));
    sweep_close(run);
}

const struct run_ops trace_tcp_ops = {
    .size = sizeof(struct trace_run),
    .counters_size = sizeof(struct trace_counters),
    .keeps_apart = true,
    .has_fixed_ports = true,
    .open = open_run,
    .send = sweep_send,
    .expire = run_expire,
    .linger = sweep_linger,
    .end_period = sweep_end_period,
    .close = close_run,
};
