/* Runs that open and close TCP connections. Each counts as one packet, whose round trip is the time
 * to open it. Closing is timed from our FIN to the peer's. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "traf/engine/run.h"

#define CONNECTIONS_MAX 64 /* of one run at a time */
#define ERROR_PAUSE (10 * MILLISECOND)

struct connection {
    LIST_ENTRY(connection) in_run;
    struct connect_run *owner;
    uint32_t number;
    int fd;
    struct event *event;
    int64_t closed_at; /* when we sent our FIN; 0 while it opens */
};

struct connect_run {
    struct run run;
    LIST_HEAD(, connection) connections;
    uint32_t opening, closing;
};

static struct connect_run *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct connect_run, run);
}

static void drop(struct connection *connection, bool closed)
{
    struct connect_run *self = connection->owner;
    --*(connection->closed_at ? &self->closing : &self->opening);
    LIST_REMOVE(connection, in_run);
    event_free(connection->event);
    if (closed)
        close(connection->fd);
    else
        socket_reset(connection->fd);
    free(connection);
    self->run.hold_until = 0;
}

/* A peer that has never let us in is a mistake to report; after that it is loss to count. */
static void refuse(struct run *run, enum traf_code code, const char *cause)
{
    if (run->tally.received == 0)
        run_fail(run, code, "cannot connect to", cause);
    else
        run_trouble(run, code, "cannot connect to", cause);
}

static void watch(struct connection *connection, short what, event_callback_fn callback,
                  int64_t patience)
{
    struct timeval timeout = clock_timeval(patience);
    if (connection->event)
        event_free(connection->event);
    connection->event =
        event_new(connection->owner->run.worker->loop, connection->fd, what, callback, connection);
    event_add(connection->event, &timeout);
}

static void on_closing(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct connection *connection = context;
    struct run *run = &connection->owner->run;
    ssize_t length = recv(fd, run->worker->scratch, WORKER_SCRATCH_SIZE, 0);
    bool closed = length == 0 || (length < 0 && errno != EAGAIN);
    int64_t taken = clock_now() - connection->closed_at;
    if (!closed && taken < run->ledger.timeout) {
        watch(connection, EV_READ, on_closing, run->ledger.timeout - taken); /* a greeting */
        return;
    }
    if (closed)
        series_add(&run->tally.close, taken);
    drop(connection, closed);
    run_wake(run);
}

static void on_opening(evutil_socket_t fd, short what, void *context)
{
    struct connection *connection = context;
    struct run *run = &connection->owner->run;
    int64_t now = clock_now();
    int cause = what & EV_WRITE ? socket_error(fd) : ETIMEDOUT;
    run_wake(run);
    if (cause && traf_code_of_errno(cause) != TRAF_J4) {
        ledger_lose(&run->ledger, connection->number);
        if (cause == ETIMEDOUT)
            run_trouble(run, TRAF_J2, "cannot connect to", strerror(cause));
        else
            refuse(run, traf_code_of_errno(cause), strerror(cause));
        drop(connection, false);
        return;
    }
    run_count_reply(run, connection->number, now);
    connection->owner->opening--;
    connection->owner->closing++;
    connection->closed_at = clock_now();
    shutdown(fd, SHUT_WR);
    watch(connection, EV_READ, on_closing, run->ledger.timeout);
}

static void connect_once(struct connect_run *self)
{
    struct run *run = &self->run;
    struct socket_options options = socket_options_of(&run->settings, &run->peer);
    struct error error;
    uint32_t number = (uint32_t)run->tally.sent;
    int64_t at = clock_now();
    int fd;
    enum traf_code code = socket_connect(&options, &run->peer, &fd, &error);
    if (code == TRAF_J5)
        run_count_missed(run);
    else
        run_count_sent(run, 1, at);
    if (code) {
        if (code != TRAF_J5)
            ledger_lose(&run->ledger, number);
        run->hold_until = at + ERROR_PAUSE;
        refuse(run, code, error.text);
        return;
    }
    struct connection *connection = alloc_zero(1, sizeof *connection);
    *connection = (struct connection){.owner = self, .number = number, .fd = fd};
    LIST_INSERT_HEAD(&self->connections, connection, in_run);
    self->opening++;
    watch(connection, EV_WRITE, on_opening, run->ledger.timeout);
}

/* One in each turn, so that no connection waits to be noticed while others are being made. */
static void send_due(struct run *run, int64_t now)
{
    struct connect_run *self = of_run(run);
    uint32_t window = run->settings.window;
    if (self->opening + self->closing >=
        (window && window < CONNECTIONS_MAX ? window : CONNECTIONS_MAX))
        run->hold_until = CLOCK_NEVER;
    if (run_allowance(run, 1, now))
        connect_once(self);
}

static void expire(struct run *run, int64_t now)
{
    ledger_expire(&run->ledger, now);
}

static int64_t linger(struct run *run, int64_t now)
{
    return LIST_EMPTY(&of_run(run)->connections) ? now : CLOCK_NEVER;
}

static void review(struct run *run, int64_t now UNUSED)
{
    struct connect_run *self = of_run(run);
    run->tally.tcp_state = (self->opening ? TRAF_TCP_OPEN_WAIT : 0) |
                           (self->closing ? TRAF_TCP_OPEN | TRAF_TCP_CLOSE_WAIT : 0);
}

static void close_run(struct run *run)
{
    struct connection *next = LIST_FIRST(&of_run(run)->connections);
    for (struct connection *connection = next; connection; connection = next) {
        next = LIST_NEXT(connection, in_run);
        drop(connection, false);
    }
    run->tally.tcp_state = 0;
}

const struct run_ops connect_run_ops = {
    .size = sizeof(struct connect_run),
    .open = run_begin,
    .send = send_due,
    .expire = expire,
    .linger = linger,
    .review = review,
    .close = close_run,
};
