/* The run of an HTTP job. Each request looks its host up, connects, and makes a transfer; and then
 * the same again for each redirect. Every address goes through the engine's check. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "traf/probes/http/transfer.h"

#define REQUESTS_MAX 64   /* of one run at a time */
#define REQUEST_OCTETS 80 /* about, beside its URL */
#define STATUS_GOOD_MIN 200
#define STATUS_GOOD_MAX 399

struct request {
    struct transfer transfer; /* it has the run, and the connection */
    LIST_ENTRY(request) in_run;
    uint32_t number;
    uint16_t flow;
    unsigned redirects;
    char *url;
    char host[HOST_TEXT_SIZE];
    struct address peer;
    uint16_t port;
    struct lookup *lookup;
    struct event *opening;
    int64_t began, step_began;
    int64_t times[HTTP_TIMES]; /* 0 for what it has not come to */
    int64_t certificate_days;  /* the fewest that it has seen, or NOT_MEASURED */
};

struct http_run {
    struct run run;
    LIST_HEAD(, request) requests;
};

static struct http_run *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct http_run, run);
}

static void end_step(struct request *request, enum http_time step)
{
    int64_t now = clock_now();
    request->times[step] += now - request->step_began;
    request->step_began = now;
}

/* Takes over what the transfer has measured, and closes its connection. */
static void end_transfer(struct request *request)
{
    struct transfer *transfer = &request->transfer;
    int64_t days = transfer->easy ? transfer->certificate_days : NOT_MEASURED;
    if (days != NOT_MEASURED &&
        (request->certificate_days == NOT_MEASURED || days < request->certificate_days))
        request->certificate_days = days;
    request->times[TIME_HANDSHAKE] += transfer->easy ? transfer_handshake_time(transfer) : 0;
    request->times[TIME_FIRST_OCTET] =
        transfer->first_octet_at ? transfer->first_octet_at - request->began : 0;
    transfer_end(transfer);
}

static void release(struct request *request)
{
    lookup_cancel(request->lookup);
    if (request->opening)
        event_free(request->opening);
    transfer_end(&request->transfer);
    request->transfer.run->hold_until = 0;
    LIST_REMOVE(request, in_run);
    free(request->url);
    free(request);
}

/* A request that failed still tells how long it took to come so far. */
static void finish(struct request *request)
{
    struct run *run = request->transfer.run;
    long status = request->transfer.easy ? transfer_status(&request->transfer) : 0;
    end_transfer(request);
    FOR_RUN_AND_PERIOD (struct http_counters, counters, run, request->number) {
        for (size_t i = 0; i < HTTP_TIMES; i++)
            if (request->times[i])
                series_add(&counters->times[i], request->times[i]);
        if (request->certificate_days != NOT_MEASURED)
            series_add(&counters->certificate_days, request->certificate_days);
        counters->status = status ? status : counters->status;
    }
    release(request);
    run_wake(run);
}

static const char *with_place(const struct request *request, const char *cause, struct error *text)
{
    if (request->redirects)
        error_write(text, "after a redirect to %s: %s", request->host, cause);
    return request->redirects ? text->text : cause;
}

static void fail(struct request *request, enum run_fault fault, const char *action,
                 const char *cause)
{
    struct run *run = request->transfer.run;
    struct error text;
    run->counters->dropped += fault == FAULT_SHORTAGE; /* which is no loss of the path's */
    run_count_failed(run, request->number, fault);
    run_trouble(run, fault, action, with_place(request, cause, &text));
    finish(request);
}

static void reject(struct request *request, const char *why)
{
    struct run *run = request->transfer.run;
    struct error text;
    if (run_count_wrong(run, request->number, "wrong answer from", with_place(request, why, &text)))
        FOR_RUN_AND_PERIOD (struct http_counters, counters, run, request->number)
            counters->wrong_answers++;
    finish(request);
}

static void on_opened(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct request *request = context;
    struct error error;
    int cause = socket_error(fd);
    event_free(request->opening);
    request->opening = NULL;
    if (cause) {
        fail(request, fault_of_errno(cause), "cannot connect to", strerror(cause));
        return;
    }
    end_step(request, TIME_CONNECT);
    if (!transfer_begin(&request->transfer, request->url, &request->peer, &error))
        fail(request, FAULT_SHORTAGE, "cannot ask", error.text);
}

static enum run_fault open_connection(struct request *request, struct error *error)
{
    struct run *run = request->transfer.run;
    address_set_port(&request->peer, request->port);
    enum run_fault fault = run_connect_to(run, request->flow, request->host, &request->peer,
                                          &request->transfer.fd, error);
    if (fault)
        return fault;
    request->opening =
        event_new(run->worker->loop, request->transfer.fd, EV_WRITE, on_opened, request);
    event_add(request->opening, NULL);
    return FAULT_NONE;
}

static void connect_or_fail(struct request *request)
{
    struct error error;
    enum run_fault fault = open_connection(request, &error);
    if (fault)
        fail(request, fault, "cannot connect to", error.text);
}

/* The job's own address comes first, then any other that is allowed, and of those its family. */
static int rank_of(struct request *request, const struct address *address)
{
    struct run *run = request->transfer.run;
    return 4 * run_may_reach(run, request->host, address, &(struct error){""}) +
           2 * address_same_host(address, &run->peer) +
           (address->any.sa_family == run->options.family);
}

static void on_resolved(const struct lookup_result *found, void *context)
{
    struct request *request = context;
    struct error error;
    int best = -1;
    request->lookup = NULL;
    if (found->failure) {
        error_write(&error, "cannot resolve %s: %s", request->host, found->failure);
        fail(request, found->shortage ? FAULT_SHORTAGE : FAULT_CONNECTION, "cannot ask",
             error.text);
        return;
    }
    end_step(request, TIME_RESOLVE);
    for (size_t i = 0; i < found->address_count; i++) {
        int rank = rank_of(request, &found->addresses[i]);
        if (rank > best)
            request->peer = found->addresses[i];
        best = rank > best ? rank : best;
    }
    connect_or_fail(request);
}

/* Returns false, and leaves the address in `peer`, for a host that needs no look-up. */
static bool look_up(struct request *request, struct web_client *client)
{
    struct run *run = request->transfer.run;
    sa_family_t bound = run->options.source.any.sa_family;
    request->step_began = clock_now();
    if (address_from_host(request->host, 0, &request->peer))
        return false;
    request->lookup = resolver_find_host(client->resolver, request->host,
                                         bound ? bound : run_settings_family(run->settings),
                                         on_resolved, request);
    return true;
}

static void follow(struct request *request, const char *url)
{
    struct run *run = request->transfer.run;
    const struct http_settings *settings = run->own_settings;
    struct error error;
    char host[HOST_TEXT_SIZE];
    if (request->redirects == settings->redirects) {
        error_write(&error, "it redirects more than %u times", settings->redirects);
        reject(request, error.text);
        return;
    }
    if (!http_split_url(url, host, &request->port, &error)) {
        error_write_prefix(&error, "its redirect is refused");
        reject(request, error.text);
        return;
    }
    request->redirects++;
    memcpy(request->host, host, sizeof host);
    free(request->url);
    request->url = alloc_text(url);
    end_transfer(request);
    run_charge(run, run->payload.size_max);
    if (!look_up(request, transfer_prepare(run, request->url)))
        connect_or_fail(request);
}

static bool is_good(const struct transfer *transfer, long status, struct error *why)
{
    const struct http_settings *settings = transfer->run->own_settings;
    if (settings->status && status != settings->status)
        return error_set(why, "status %ld, and not %u", status, settings->status);
    if (!settings->status && (status < STATUS_GOOD_MIN || status > STATUS_GOOD_MAX))
        return error_set(why, "status %ld", status);
    return !*settings->expect || transfer->has_expected ||
           error_set(why, "the expected \"%s\" is not in the body%s", settings->expect,
                     transfer->is_cut ? "'s first MiB" : "");
}

static void on_transferred(struct transfer *transfer, enum run_fault fault, const char *action,
                           const char *cause)
{
    struct request *request = CONTAINER_OF(transfer, struct request, transfer);
    const struct http_settings *settings = transfer->run->own_settings;
    long status = transfer_status(transfer);
    int64_t now = clock_now();
    struct error why;
    if (fault) {
        fail(request, fault, action, cause);
        return;
    }
    if (settings->redirects && status != settings->status && transfer_redirect(transfer)) {
        follow(request, transfer_redirect(transfer));
        return;
    }
    request->times[TIME_LAST_OCTET] = now - request->began;
    if (!is_good(transfer, status, &why)) {
        reject(request, why.text);
        return;
    }
    run_count_reply(transfer->run, request->number, transfer->body_octets, now);
    finish(request);
}

static void begin(struct run *run, struct web_client *client)
{
    struct request *request = alloc_zero(1, sizeof *request);
    struct error error;
    *request = (struct request){
        .transfer = {run, -1, on_transferred, .easy = NULL},
        .number = (uint32_t)run->counters->sent,
        .flow = flows_next(run->flows, run->counters),
        .url = alloc_text(run->settings->host),
        .certificate_days = NOT_MEASURED,
    };
    LIST_INSERT_HEAD(&of_run(run)->requests, request, in_run);
    http_split_url(request->url, request->host, &request->port, &error);
    int64_t now = request->began = clock_now();
    enum run_fault fault = look_up(request, client) ? FAULT_NONE : open_connection(request, &error);
    if (!fault) {
        run_count_sent(run, 1, now);
        return;
    }
    release(request);
    run_count_unconnected(run, fault, now);
    run_trouble(run, fault, "cannot connect to", error.text);
}

static void send_due(struct run *run, int64_t now)
{
    if (tracker_outstanding(&run->tracker) >= REQUESTS_MAX)
        run->hold_until = CLOCK_NEVER;
    if (!run_allowance(run, 1, now))
        return;
    run_spend(run, 1);
    begin(run, transfer_prepare(run, run->settings->host));
}

static void time_out(struct request *request)
{
    const struct transfer *transfer = &request->transfer;
    struct error text;
    error_write(&text, "cannot resolve %s: no answer came in time", request->host);
    if (request->lookup)
        fail(request, FAULT_CONNECTION, "cannot ask", text.text);
    else if (request->opening)
        fail(request, FAULT_DEAD_HOST, "cannot connect to", strerror(ETIMEDOUT));
    else
        fail(request, FAULT_DEAD_HOST, "timed out on",
             transfer->first_octet_at ? "its reply stalled"
             : transfer->is_secure && !transfer_handshake_time(transfer)
                 ? "the TLS handshake stalled"
                 : "no reply came to the request");
}

static void expire(struct run *run, int64_t now)
{
    tracker_expire(&run->tracker, now);
    struct request *next = LIST_FIRST(&of_run(run)->requests);
    for (struct request *request = next; request; request = next) {
        next = LIST_NEXT(request, in_run);
        if (!tracker_awaits(&run->tracker, request->number))
            time_out(request);
    }
}

static void open_run(struct run *run)
{
    run->payload.size_min = run->payload.size_max =
        REQUEST_OCTETS + (uint32_t)strlen(run->settings->host);
    run->loss_explained = true; /* no request outlives its timeout */
    if (transfer_prepare(run, run->settings->host))
        run_begin(run);
    else
        run_fail(run, FAULT_SHORTAGE, "cannot ask", "libcurl cannot start");
}

static void close_run(struct run *run)
{
    struct request *next = LIST_FIRST(&of_run(run)->requests);
    for (struct request *request = next; request; request = next) {
        next = LIST_NEXT(request, in_run);
        release(request);
    }
}

const struct run_ops http_ops = {
    .size = sizeof(struct http_run),
    .counters_size = sizeof(struct http_counters),
    .keeps_apart = true,
    .connects = true,
    .open = open_run,
    .send = send_due,
    .expire = expire,
    .close = close_run,
};
