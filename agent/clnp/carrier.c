#include "agent/clnp/carrier.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/uio.h>
#include <unistd.h>

#include "agent/clnp/note.h"
#include "base/clock.h"
#include "base/net.h"
#include "osi/probe/module.h"
#include "osi/probe/service.h"

#define RUNS_MAX 1024
#define BATCH 32       /* payloads for each turn of the loop */
#define TOKEN_SIZE 4   /* each payload of a run starts with the same: see traf/engine/payload.h */
#define UNITS_KEPT 256 /* an error report is known by the unit id of one of the last requests */
#define REPLY_BUFFER (4 << 20)

struct relay {
    LIST_ENTRY(relay) in_jobs;
    struct clnp_jobs *jobs;
    struct carrier_link *link;
    struct osi_lookup *lookup;
    struct event *readable; /* of our end; NULL until the host is known */
    struct nsap destination;
    uint8_t token[TOKEN_SIZE];
    uint16_t units[UNITS_KEPT];
    size_t sent;
    uint32_t taken;        /* payloads, sent or not */
    struct error reported; /* the last error that traf was told */
};

struct clnp_jobs {
    struct event_base *loop;
    struct osi_service *service;
    struct osi_listener listener;
    LIST_HEAD(, relay) relays;
    size_t count;
    uint8_t payload[ECHO_SIZE_MAX];
};

static struct clnp_jobs *the_jobs; /* while the module is open */

static bool check_settings(const struct run_settings *settings, struct error *error)
{
    const struct osi_service *service = the_jobs->service;
    if (settings->port || settings->dscp || settings->source[0] || settings->interface[0])
        return error_set(error, "a CLNP job has no port, dscp, source or interface; leave it out");
    if (settings->size_max > ECHO_SIZE_MAX)
        return error_set(error, "a CLNP packet holds at most %d octets", ECHO_SIZE_MAX);
    struct nsap address;
    enum osi_text kind = osi_read_address(service->names.hosts, settings->host, &address, error);
    return kind != OSI_TEXT_BAD && osi_service_may_send(service, error) &&
           (kind == OSI_TEXT_NAME || osi_service_allows(service, &address, error));
}

/* The relay may be gone afterwards. */
static void report(struct relay *relay, const struct error *error)
{
    if (strcmp(error->text, relay->reported.text) == 0)
        return;
    relay->reported = *error;
    relay->link->report(relay->link, FAULT_DEAD_HOST, error->text);
}

static void describe(struct error *error, const char *who, uint8_t reason)
{
    error_write(error, "%s reports error 0x%02x, %s", who, reason, clnp_reason_text(reason));
}

static bool send_payload(struct relay *relay, size_t length, struct error *error)
{
    const struct run_settings *settings = relay->link->settings;
    struct clnp_jobs *jobs = relay->jobs;
    /* A reload may have narrowed the targets. */
    if (!osi_service_allows(jobs->service, &relay->destination, error))
        return false;
    struct clnp_pdu pdu = {
        .type = settings->mode == MODE_SINK ? CLNP_DATA : CLNP_ECHO_REQUEST,
        .flags = CLNP_REPORT_ERRORS | (settings->dont_fragment ? 0 : CLNP_MAY_SEGMENT),
        .lifetime = settings->ttl,
        .destination = relay->destination,
        .data = jobs->payload,
        .data_length = length,
    };
    struct clnp_fault fault;
    if (!osi_stack_send(jobs->service->stack, &pdu, NULL, &fault)) {
        describe(error, "this system", fault.reason);
        return false;
    }
    memcpy(relay->token, jobs->payload, TOKEN_SIZE);
    relay->units[relay->sent++ % UNITS_KEPT] = pdu.unit_id;
    return true;
}

/* A reply that finds no room is counted as lost. */
static void tell_worker(const struct relay *relay, struct carrier_note note, struct reader reply)
{
    struct iovec pieces[] = {{&note, sizeof note}, {(void *)reply.data, reply.size}};
    struct msghdr message = {.msg_iov = pieces, .msg_iovlen = COUNT_OF(pieces)};
    sendmsg(event_get_fd(relay->readable), &message, MSG_NOSIGNAL);
}

static void on_payloads(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct relay *relay = context;
    struct error error;
    bool failed = false;
    struct carrier_note note = {.first = relay->taken};
    for (; note.count < BATCH; note.count++) {
        ssize_t length = recv(fd, relay->jobs->payload, ECHO_SIZE_MAX, 0);
        if (length < 0)
            break;
        if (note.count == 0)
            note.at = clock_now();
        failed |= !send_payload(relay, (size_t)length, &error);
    }
    relay->taken += note.count;
    if (note.count && relay->link->settings->mode != MODE_SINK)
        tell_worker(relay, note, (struct reader){0});
    if (failed)
        report(relay, &error);
}

static bool take_response(struct clnp_jobs *jobs, const struct osi_delivery *response)
{
    struct reader data = echo_returned_data(response->pdu);
    struct relay *relay;
    LIST_FOREACH (relay, &jobs->relays, in_jobs) {
        if (relay->sent && data.size >= TOKEN_SIZE &&
            memcmp(data.data, relay->token, TOKEN_SIZE) == 0) {
            tell_worker(relay, (struct carrier_note){.at = response->arrived}, data);
            return true;
        }
    }
    return false;
}

static bool has_sent(const struct relay *relay, const struct clnp_pdu *quoted)
{
    if (!relay->sent || !nsap_equal(&quoted->destination, &relay->destination))
        return false;
    if (!(quoted->flags & CLNP_MAY_SEGMENT))
        return relay->link->settings->dont_fragment;
    for (size_t i = 0; i < UNITS_KEPT && i < relay->sent; i++)
        if (relay->units[i] == quoted->unit_id)
            return true;
    return false;
}

static void take_report(struct clnp_jobs *jobs, const struct clnp_pdu *pdu)
{
    struct clnp_pdu quoted;
    if (!clnp_decode_quoted(pdu, &quoted))
        return;
    struct relay *relay;
    LIST_FOREACH (relay, &jobs->relays, in_jobs) {
        if (has_sent(relay, &quoted)) {
            char source[NSAP_TEXT_SIZE];
            struct error error;
            describe(&error, nsap_format(&pdu->source, source), clnp_report_fault(pdu).reason);
            report(relay, &error);
            return;
        }
    }
}

/* A report is left for other listeners too: without a unit id it may be about a probe. */
static bool on_delivery(const struct osi_delivery *delivery, void *context)
{
    if (delivery->pdu->type == CLNP_ERROR_REPORT)
        take_report(context, delivery->pdu);
    return delivery->pdu->type == CLNP_ECHO_RESPONSE && take_response(context, delivery);
}

static bool connect_relay(struct relay *relay, struct error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0)
        return error_set(error, "cannot open a socket: %s", strerror(errno));
    net_option(ends[0], SOL_SOCKET, SO_SNDBUF, REPLY_BUFFER);
    relay->readable =
        event_new(relay->jobs->loop, ends[0], EV_READ | EV_PERSIST, on_payloads, relay);
    event_add(relay->readable, NULL);
    relay->link->fd = ends[1];
    nsap_format(&relay->destination, relay->link->address);
    return true;
}

static void on_address(const struct osi_lookup_result *result, void *context)
{
    struct relay *relay = context;
    struct error error = result->error;
    relay->lookup = NULL;
    relay->destination = result->address;
    if (result->found && osi_service_allows(relay->jobs->service, &result->address, &error) &&
        connect_relay(relay, &error))
        relay->link->ready(relay->link);
    else
        report(relay, &error);
}

static bool open_run(struct carrier_link *link, struct error *error)
{
    struct clnp_jobs *jobs = the_jobs;
    if (jobs->count == RUNS_MAX)
        return error_set(error, "%d CLNP jobs are running, which is the limit", RUNS_MAX);
    struct relay *relay = link->handle = alloc_zero(1, sizeof *relay);
    relay->jobs = jobs;
    relay->link = link;
    relay->lookup =
        osi_find_address(&jobs->service->names, link->settings->host, on_address, relay);
    LIST_INSERT_HEAD(&jobs->relays, relay, in_jobs);
    jobs->count++;
    return true;
}

static void close_run(struct carrier_link *link)
{
    struct clnp_jobs *jobs = the_jobs;
    struct relay *relay = link->handle;
    osi_lookup_cancel(relay->lookup);
    if (relay->readable) {
        int fd = event_get_fd(relay->readable);
        /* A sink job is over once its last payload is written, and that is counted as sent. */
        struct error ignored;
        for (ssize_t length; link->settings->mode == MODE_SINK &&
                             (length = recv(fd, jobs->payload, ECHO_SIZE_MAX, 0)) >= 0;)
            send_payload(relay, (size_t)length, &ignored);
        event_free(relay->readable);
        close(fd);
    }
    LIST_REMOVE(relay, in_jobs);
    jobs->count--;
    free(relay);
}

const struct carrier clnp_carrier = {check_settings, open_run, close_run};

void *clnp_carrier_open(const struct module_host *host, void *config UNUSED,
                        struct error *error UNUSED)
{
    struct clnp_jobs *jobs = alloc_zero(1, sizeof *jobs);
    jobs->loop = host->loop;
    jobs->service = module_instance(host, &osi_probe_module);
    jobs->listener = (struct osi_listener){.receive = on_delivery, .context = jobs};
    osi_stack_listen(jobs->service->stack, &jobs->listener);
    the_jobs = jobs;
    return jobs;
}

/* traf has closed every run when it stopped. */
void clnp_carrier_close(void *instance)
{
    struct clnp_jobs *jobs = instance;
    osi_stack_unlisten(jobs->service->stack, &jobs->listener);
    free(jobs);
}
