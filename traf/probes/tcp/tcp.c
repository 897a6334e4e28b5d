/* Runs that send over one TCP connection. A packet is a stretch of the stream, and is received when
 * its last octet has come back. */
#include <errno.h>
#include <linux/sockios.h>
#include <math.h>
#include <netinet/tcp.h>
#include <stdalign.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/net.h"
#include "base/ports.h"
#include "traf/engine/tcp_state.h"
#include "traf/probes/probe_type.h"

/* The least time that opening may take, and that data may stay unacknowledged. */
#define OPEN_PATIENCE_MS 5000U
#define SEND_PATIENCE_MS 10000U
#define CHUNKS_A_TURN 8
#define READ_CHUNK 131072
#define WRITE_UNIT 4096
#define WRITE_MIN 65536         /* holds a packet of any size */
#define RAMP (10 * MILLISECOND) /* added to a stream's age, since its buffer fills at once */
#define READS_MAX 256           /* more than a full socket holds */
#define SAMPLE_INTERVAL (100 * MILLISECOND)
#define CLOSE_POLL (5 * MILLISECOND) /* the kernel has no event for "all is acknowledged" */

struct tcp_counters {
    struct run_counters common;
    int64_t state;      /* enum traf_tcp_bit */
    int64_t sampled_at; /* when the kernel gave common.acknowledged, and the next */
    int64_t retransmissions;
};

struct stream_run {
    struct run run;
    int fd;
    struct event *readable, *writable;
    int64_t owed;  /* octets of packets that count as sent, yet to be written */
    int64_t carry; /* octets held back so that a write is whole pages */
    bool closing;

    /* The counters as they were when the period before was judged. */
    int64_t judged_at, judged_retransmissions;

    int64_t echoed;       /* octets that have come back */
    uint32_t echo_number; /* the packet that is coming back */
    int64_t echo_end;     /* its end in the stream */
};

static struct stream_run *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct stream_run, run);
}

static struct tcp_counters *counters_of(struct run *run)
{
    return CONTAINER_OF(run->counters, struct tcp_counters, common);
}

static uint32_t patience_ms(const struct run *run, uint32_t least)
{
    return run->settings->timeout_ms > least ? run->settings->timeout_ms : least;
}

/* The connection broke; `cause` is 0 where the peer closed it. */
static void fail(struct stream_run *self, int cause)
{
    if (cause == 0 || fault_of_errno(cause) == FAULT_CLOSED)
        run_fail(&self->run, FAULT_CLOSED, "closed by",
                 cause ? strerror(cause) : "the job was not over");
    else
        run_fail(&self->run, fault_of_errno(cause) == FAULT_SHORTAGE ? FAULT_SHORTAGE : FAULT_SEND,
                 "cannot send to",
                 cause == ETIMEDOUT ? "it has stopped taking data" : strerror(cause));
}

static void take_echo(struct stream_run *self, const uint8_t *data, size_t length, int64_t at)
{
    struct run *run = &self->run;
    if (self->echoed + (int64_t)length > run->counters->octets_sent ||
        memcmp(data, payload_stream(self->echoed), length) != 0) {
        run_fail(run, FAULT_CONNECTION, "wrong data from", "it is not an echo service");
        return;
    }
    self->echoed += (int64_t)length;
    while (self->echo_end <= self->echoed) {
        run_count_reply(run, self->echo_number, payload_size(&run->payload, self->echo_number), at);
        self->echo_end += payload_size(&run->payload, ++self->echo_number);
    }
}

/* Returns whether more may be waiting. */
static bool read_chunk(struct stream_run *self)
{
    struct run *run = &self->run;
    struct timebase *timebase = &run->worker->timebase;
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
    struct iovec piece = {run->worker->scratch, READ_CHUNK};
    struct msghdr message = {.msg_iov = &piece,
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    ssize_t length = recvmsg(self->fd, &message, 0);
    if (length < 0 && errno != EAGAIN)
        fail(self, errno);
    if (length == 0 && !self->closing &&
        (run->phase == RUN_SENDING || self->owed ||
         (run->has_replies && tracker_outstanding(&run->tracker))))
        fail(self, 0);
    if (length == 0)
        event_del(self->readable);
    if (length <= 0)
        return false;
    counters_of(run)->state |= TRAF_TCP_HAS_READ;
    if (run->has_replies) {
        timebase_update(timebase);
        int64_t at = timebase_of_message(timebase, &message);
        take_echo(self, piece.iov_base, (size_t)length,
                  at < run->counters->began ? timebase->now : at);
    }
    return length == READ_CHUNK && !run->failure.fault;
}

static void read_chunks(struct stream_run *self, int most)
{
    while (most-- > 0 && read_chunk(self))
        continue;
}

static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct stream_run *self = context;
    read_chunks(self, CHUNKS_A_TURN);
    run_wake(&self->run);
}

/* Writes what is owed. Returns whether all of it went. */
static bool flush(struct stream_run *self)
{
    struct run *run = &self->run;
    size_t length = self->owed < PAYLOAD_STREAM_CHUNK ? (size_t)self->owed : PAYLOAD_STREAM_CHUNK;
    ssize_t written =
        send(self->fd, payload_stream(run->counters->octets_sent), length, MSG_NOSIGNAL);
    if (written < 0 && errno != EAGAIN) {
        fail(self, errno);
        return false;
    }
    if (written > 0) {
        self->owed -= written;
        run->counters->octets_sent += written;
        counters_of(run)->state |= TRAF_TCP_HAS_SENT;
    }
    run->hold_until = self->owed ? CLOCK_NEVER : 0;
    if (self->owed)
        event_add(self->writable, NULL);
    return self->owed == 0;
}

/* A millisecond's worth. Large writes are faster, but a write's packets count as sent at once, and
 * on a slow path would wait long for room. */
static uint32_t write_size(const struct run *run, int64_t now)
{
    int64_t size = run->counters->octets_sent / ((now - run->counters->began + RAMP) / MILLISECOND);
    if (size > PAYLOAD_STREAM_CHUNK)
        return PAYLOAD_STREAM_CHUNK;
    return size < WRITE_MIN ? WRITE_MIN : (uint32_t)size;
}

/* Whatever the kernel holds unsent at the end of the duration makes the run that much longer. */
static void limit_unsent(struct stream_run *self, int64_t now)
{
    net_option(self->fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, 2 * (int)write_size(&self->run, now));
}

static void on_opened(struct stream_run *self, int cause)
{
    struct run *run = &self->run;
    if (cause) {
        run_fail(run, fault_of_errno(cause), "cannot connect to", strerror(cause));
        return;
    }
    net_option(self->fd, IPPROTO_TCP, TCP_USER_TIMEOUT, (int)patience_ms(run, SEND_PATIENCE_MS));
    if (run->has_replies)
        net_option(self->fd, SOL_SOCKET, SO_TIMESTAMPNS, 1);
    event_add(self->readable, NULL);
    run_begin(run);
    limit_unsent(self, run->counters->began);
}

static void on_writable(evutil_socket_t fd, short what, void *context)
{
    struct stream_run *self = context;
    if (self->run.phase == RUN_OPENING)
        on_opened(self, what & EV_TIMEOUT ? ETIMEDOUT : socket_error(fd));
    else if (self->owed) /* linger may have written the rest, and shut the socket */
        flush(self);
    run_wake(&self->run);
}

static void open_run(struct run *run)
{
    struct stream_run *self = of_run(run);
    struct error error;
    enum run_fault fault = run_connect(run, &self->fd, &error);
    if (fault) {
        run_fail(run, fault, "cannot connect to", error.text);
        return;
    }
    struct event_base *loop = run->worker->loop;
    struct timeval patience = clock_timeval(patience_ms(run, OPEN_PATIENCE_MS) * MILLISECOND);
    self->echo_end = payload_size(&run->payload, 0);
    self->readable = event_new(loop, self->fd, EV_READ | EV_PERSIST, on_readable, self);
    self->writable = event_new(loop, self->fd, EV_WRITE, on_writable, self);
    event_add(self->writable, &patience);
}

/* Adds to what is owed. While more follows at once, writes are whole pages: on some processors,
 * other lengths halve the speed at which a receiver on the same host can copy them. */
static void owe(struct stream_run *self, int64_t octets, bool more_follows)
{
    int64_t total = self->owed + self->carry + octets;
    self->carry = more_follows ? total % WRITE_UNIT : 0;
    self->owed = total - self->carry;
}

static void send_due(struct run *run, int64_t now)
{
    struct stream_run *self = of_run(run);
    uint32_t most = write_size(run, now) / run->settings->size_max;
    bool bulk = !run->has_replies && run->pacer.rate == 0;
    for (int chunk = 0; chunk < CHUNKS_A_TURN; chunk++, now = clock_now()) {
        uint32_t count = run_allowance(run, most, now);
        owe(self, payload_total(&run->payload, (uint32_t)run->counters->sent, count),
            bulk && count == most);
        run_spend(run, count);
        run_count_sent(run, count, now);
        if (self->owed == 0 || run->hold_until || !flush(self))
            break;
    }
}

static void expire(struct run *run, int64_t now)
{
    read_chunks(of_run(run), READS_MAX);
    tracker_expire(&run->tracker, now);
}

/* Asks the kernel how far the stream has got. Returns the octets that are not yet acknowledged. */
static int sample(struct stream_run *self, int64_t now)
{
    struct tcp_counters *counters = counters_of(&self->run);
    struct tcp_info info = {0};
    socklen_t size = sizeof info;
    int queued = 0;
    if (getsockopt(self->fd, IPPROTO_TCP, TCP_INFO, &info, &size) == 0)
        counters->retransmissions = info.tcpi_total_retrans;
    if (ioctl(self->fd, SIOCOUTQ, &queued) == 0 && self->closing && queued > 0)
        queued--; /* our FIN */
    counters->common.acknowledged =
        self->run.has_replies ? self->echoed : counters->common.octets_sent - queued;
    counters->sampled_at = now;
    return queued;
}

/* A sink has the data only once it has acknowledged it. */
static int64_t linger(struct run *run, int64_t now)
{
    struct stream_run *self = of_run(run);
    if (self->carry) {
        owe(self, 0, false);
        flush(self);
    }
    if (!run->has_replies && self->owed)
        return CLOCK_NEVER;
    if (!self->closing)
        shutdown(self->fd, SHUT_WR);
    self->closing = true;
    int cause = socket_error(self->fd);
    if (sample(self, now) == 0 || run->has_replies)
        return now;
    if (cause)
        fail(self, cause);
    return now + CLOSE_POLL;
}

static void review(struct run *run, int64_t now)
{
    struct stream_run *self = of_run(run);
    int64_t state = counters_of(run)->state & (TRAF_TCP_HAS_READ | TRAF_TCP_HAS_SENT);
    if (run->phase == RUN_OPENING) {
        counters_of(run)->state = TRAF_TCP_OPEN_WAIT;
        return;
    }
    if (self->owed)
        state |= TRAF_TCP_SEND_WAIT | (run->phase == RUN_DRAINING ? TRAF_TCP_CLOSE_AFTER_WRITE : 0);
    if (run->has_replies && tracker_outstanding(&run->tracker))
        state |= TRAF_TCP_READ_WAIT;
    counters_of(run)->state = state | TRAF_TCP_OPEN | (self->closing ? TRAF_TCP_CLOSE_WAIT : 0);
    if (now - counters_of(run)->sampled_at >= SAMPLE_INTERVAL &&
        now - run->counters->began >= SAMPLE_INTERVAL) {
        sample(self, now);
        limit_unsent(self, now);
    }
}

static void end_period(struct run *run, struct period *period, int64_t now UNUSED)
{
    struct stream_run *self = of_run(run);
    const struct tcp_counters *all = counters_of(run);
    struct tcp_counters *own = (struct tcp_counters *)period->counters;
    own->sampled_at =
        own->common.began + all->sampled_at - max_of(self->judged_at, all->common.began);
    own->retransmissions = all->retransmissions - self->judged_retransmissions;
    self->judged_at = all->sampled_at;
    self->judged_retransmissions = all->retransmissions;
}

static void close_run(struct run *run)
{
    struct stream_run *self = of_run(run);
    counters_of(run)->state &= TRAF_TCP_HAS_READ | TRAF_TCP_HAS_SENT;
    if (self->fd < 0)
        return;
    event_free(self->readable);
    event_free(self->writable);
    if (run->completed && !run->counters->lost) {
        close(self->fd);
        return;
    }
    if (run->counters->began) {
        sample(self, clock_now());
        counters_of(run)->state |= TRAF_TCP_ABORT;
    }
    socket_reset(self->fd);
}

enum {
    GOODPUT,
    RETRANSMISSIONS
};

static const struct probe_result results[] = {
    [GOODPUT] =
        {TREE_NODE(52, "goodput", TREE_UNSIGNED, .units = "kilobits a second",
                   .description =
                       "TCP payload that a sink acknowledged, or an echo returned, over the run."),
         "octets", "goodput ", ""},
    [RETRANSMISSIONS] = RESULT_RETRANSMISSIONS,
    {0},
};

static void read_results(const struct run_counters *common, int64_t *values)
{
    const struct tcp_counters *counters = (const struct tcp_counters *)common;
    double span = (double)(counters->sampled_at - common->began);
    if (common->began && span > 0)
        values[GOODPUT] = llround((double)common->acknowledged * 8 * MILLISECOND / span);
    if (common->began)
        values[RETRANSMISSIONS] = counters->retransmissions;
}

static uint16_t tcp_state(const struct run_counters *common)
{
    return (uint16_t)((const struct tcp_counters *)common)->state;
}

static bool check(const struct run_settings *settings, const void *own UNUSED,
                  struct tree_refusal *refusal)
{
    return settings->flows == 1 || tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_FLOWS,
                                               "a TCP stream is one flow; use protocol connect");
}

const struct probe_type tcp_probe = {
    .number = 2,
    .name = "tcp",
    .summary = "Send a TCP stream. The default is UDP.",
    .port = ECHO_PORT,
    .sink_port = SINK_PORT,
    .size_min = 1,
    .sink_size_min = 1,
    .size_reason = "since TCP sends nothing for an empty packet",
    .measures = MEASURES_REPLIES | MEASURES_OCTETS | MEASURES_ACKS,
    .trace_method = "tcp",
    .check = check,
    .results = results,
    .read_results = read_results,
    .tcp_state = tcp_state,
    .run =
        {
            .size = sizeof(struct stream_run),
            .counters_size = sizeof(struct tcp_counters),
            .open = open_run,
            .send = send_due,
            .expire = expire,
            .linger = linger,
            .review = review,
            .end_period = end_period,
            .close = close_run,
        },
};
