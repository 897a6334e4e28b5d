/* Queries over TCP (RFC 7766), each on a connection of its own. A round trip includes opening it.
 */
#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/bytes.h"
#include "traf/probes/dns/queries.h"

#define LENGTH_SIZE 2
#define EXCHANGES_MAX 64 /* of one run at a time */

struct exchange {
    LIST_ENTRY(exchange) in_run;
    struct run *run;
    uint32_t number;
    int fd;
    struct event *event;
    bool asked;
    uint8_t length[LENGTH_SIZE];
    uint8_t *message; /* NULL until its length has come */
    size_t received;  /* of the length, and then of the message */
};

static void finish(struct exchange *exchange)
{
    struct run *run = exchange->run;
    struct tcp_info info = {0};
    getsockopt(exchange->fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){sizeof info});
    FOR_RUN_AND_PERIOD (struct dns_counters, counters, run, exchange->number) {
        counters->retransmissions += info.tcpi_total_retrans;
        counters->by_tcp = true;
    }
    LIST_REMOVE(exchange, in_run);
    event_free(exchange->event);
    close(exchange->fd);
    free(exchange->message);
    free(exchange);
    run->hold_until = 0;
}

/* `cause` is 0 where the server closed the connection. */
static void give_up(struct exchange *exchange, int cause)
{
    enum run_fault fault = cause ? fault_of_errno(cause) : FAULT_CLOSED;
    run_count_failed(exchange->run, exchange->number, fault);
    run_trouble(exchange->run, fault, exchange->asked ? "no answer from" : "cannot connect to",
                cause ? strerror(cause) : "it closed the connection");
    finish(exchange);
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct exchange *exchange = context;
    struct run *run = exchange->run;
    run_wake(run);
    for (;;) {
        size_t size = exchange->message ? load_be(exchange->length, LENGTH_SIZE) : LENGTH_SIZE;
        uint8_t *into = exchange->message ? exchange->message : exchange->length;
        if (exchange->received < size) {
            ssize_t count = recv(fd, into + exchange->received, size - exchange->received, 0);
            if (count == 0 || (count < 0 && errno != EAGAIN))
                give_up(exchange, count ? errno : 0);
            if (count <= 0)
                return;
            exchange->received += (size_t)count;
        } else if (!exchange->message) {
            exchange->message = alloc_zero(load_be(exchange->length, LENGTH_SIZE) + 1, 1);
            exchange->received = 0;
        } else {
            queries_count_reply(run, exchange->message, size, clock_now());
            run_count_wrong(run, exchange->number, "wrong answer from", "it is not to the query");
            finish(exchange);
            return;
        }
    }
}

static void watch(struct exchange *exchange, short what, event_callback_fn callback)
{
    if (exchange->event)
        event_free(exchange->event);
    exchange->event =
        event_new(exchange->run->worker->loop, exchange->fd, what, callback, exchange);
    event_add(exchange->event, NULL);
}

static void on_opened(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct exchange *exchange = context;
    uint8_t query[LENGTH_SIZE + DNS_QUERY_MAX];
    uint32_t size = queries_write(exchange->run, exchange->number, query + LENGTH_SIZE);
    int cause = socket_error(fd);
    store_be(query, LENGTH_SIZE, size);
    if (!cause && send(fd, query, LENGTH_SIZE + size, MSG_NOSIGNAL) < 0)
        cause = errno;
    if (cause) {
        run_wake(exchange->run);
        give_up(exchange, cause);
        return;
    }
    exchange->asked = true;
    watch(exchange, EV_READ | EV_PERSIST, on_readable);
}

static void send_due(struct run *run, int64_t now)
{
    struct error error;
    int fd;
    if (tracker_outstanding(&run->tracker) >= EXCHANGES_MAX)
        run->hold_until = CLOCK_NEVER;
    if (!run_allowance(run, 1, now))
        return;
    run_spend(run, 1);
    enum run_fault fault = run_connect(run, &fd, &error);
    if (fault) {
        run_count_unconnected(run, fault, now);
        run_trouble(run, fault, "cannot connect to", error.text);
        return;
    }
    struct exchange *exchange = alloc_zero(1, sizeof *exchange);
    *exchange = (struct exchange){.run = run, .number = (uint32_t)run->counters->sent, .fd = fd};
    LIST_INSERT_HEAD(&dns_run_of(run)->exchanges, exchange, in_run);
    run_count_sent(run, 1, now);
    watch(exchange, EV_WRITE, on_opened);
}

static void expire(struct run *run, int64_t now)
{
    tracker_expire(&run->tracker, now);
    struct exchange *next = LIST_FIRST(&dns_run_of(run)->exchanges);
    for (struct exchange *exchange = next; exchange; exchange = next) {
        next = LIST_NEXT(exchange, in_run);
        if (!tracker_awaits(&run->tracker, exchange->number))
            give_up(exchange, ETIMEDOUT);
    }
}

static void open_run(struct run *run)
{
    queries_open(run);
    run->loss_explained = true; /* no connection outlives its timeout */
    run_begin(run);
}

static void close_run(struct run *run)
{
    struct exchange *next = LIST_FIRST(&dns_run_of(run)->exchanges);
    for (struct exchange *exchange = next; exchange; exchange = next) {
        next = LIST_NEXT(exchange, in_run);
        finish(exchange);
    }
}

const struct run_ops dns_tcp_ops = {
    .size = sizeof(struct dns_run),
    .counters_size = sizeof(struct dns_counters),
    .keeps_apart = true,
    .connects = true,
    .open = open_run,
    .send = send_due,
    .expire = expire,
    .close = close_run,
};
