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
#define TOKEN_SIZE 4   /* each payload of a run starts with the same: see traf/engine/payload.h */
#define UNITS_KEPT 256 /* an error report is known by the unit id of one of the last requests */
#define REPLY_BUFFER (4 << 20)

struct relay {
    LIST_ENTRY(relay) in_jobs;
    struct clnp_jobs *jobs;
    struct carrier_link *link;
    struct osi_lookup *lookup;
    struct event *readable, *writable; /* of our end; NULL until the host is known */
    struct nsap destination;
    uint8_t token[TOKEN_SIZE];
    uint16_t units[UNITS_KEPT];
    size_t sent;
    struct carrier_note answer; /* to the last request, while `answer_waits` for room */
    bool answer_waits;
    uint32_t dropped; /* replies that the run has not been told of */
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

static bool write_note(struct relay *relay, struct carrier_note note, const void *data,
                       size_t length)
{
    struct iovec pieces[] = {{&note, sizeof note}, {(void *)data, length}};
    struct msghdr message = {.msg_iov = pieces, .msg_iovlen = COUNT_OF(pieces)};
    note.dropped = relay->dropped;
    if (sendmsg(event_get_fd(relay->readable), &message, MSG_NOSIGNAL) < 0)
        return false;
    relay->dropped = 0;
    return true;
}

/* The run must have the answer before any reply to those packets. */
static bool flush_answer(struct relay *relay)
{
    if (relay->answer_waits && !write_note(relay, relay->answer, NULL, 0)) {
        if (errno == EAGAIN)
            event_add(relay->writable, NULL);
        return false;
    }
    relay->answer_waits = false;
    return true;
}

static void on_writable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    flush_answer(context);
}

static void tell_reply(struct relay *relay, struct reader data, int64_t at)
{
    struct carrier_note note = {.kind = NOTE_REPLY, .at = at};
    if (!flush_answer(relay) || !write_note(relay, note, data.data, data.size))
        relay->dropped++;
}

static void tell_error(struct relay *relay, const struct error *error)
{
    write_note(relay, (struct carrier_note){.kind = NOTE_ERROR}, error->text,
               strlen(error->text) + 1);
}

static void on_request(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct relay *relay = context;
    struct carrier_note *answer = &relay->answer;
    struct carrier_request request;
    struct error error;
    if (recv(fd, &request, sizeof request, 0) != sizeof request)
        return;
    *answer = (struct carrier_note){.kind = NOTE_DONE, .at = clock_now()};
    for (uint32_t i = 0; i < request.count; i++) {
        uint32_t size =
            payload_write(&request.payload, request.first + answer->sent, relay->jobs->payload);
        ++*(send_payload(relay, size, &error) ? &answer->sent : &answer->unsent);
    }
    if (answer->unsent)
        tell_error(relay, &error);
    relay->answer_waits = true;
    flush_answer(relay);
}

static bool take_response(struct clnp_jobs *jobs, const struct osi_delivery *response)
{
    struct reader data = echo_returned_data(response->pdu);
    struct relay *relay;
    LIST_FOREACH (relay, &jobs->relays, in_jobs) {
        if (relay->sent && data.size >= TOKEN_SIZE &&
            memcmp(data.data, relay->token, TOKEN_SIZE) == 0) {
            tell_reply(relay, data, response->arrived);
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
            tell_error(relay, &error);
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
        event_new(relay->jobs->loop, ends[0], EV_READ | EV_PERSIST, on_request, relay);
    relay->writable = event_new(relay->jobs->loop, ends[0], EV_WRITE, on_writable, relay);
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
    struct carrier_link *link = relay->link;
    if (!result->found || !osi_service_allows(relay->jobs->service, &result->address, &error))
        link->failed(link, &(struct run_error){FAULT_DEAD_HOST, error.text});
    else if (!connect_relay(relay, &error))
        link->failed(link, &(struct run_error){FAULT_SHORTAGE, error.text});
    else
        link->ready(link);
}

static enum run_fault open_run(struct carrier_link *link, struct error *error)
{
    struct clnp_jobs *jobs = the_jobs;
    if (jobs->count == RUNS_MAX) {
        error_write(error, "%d CLNP jobs are running, which is the limit", RUNS_MAX);
        return FAULT_SHORTAGE;
    }
    struct relay *relay = link->handle = alloc_zero(1, sizeof *relay);
    relay->jobs = jobs;
    relay->link = link;
    relay->lookup =
        osi_find_address(&jobs->service->names, link->settings->host, on_address, relay);
    LIST_INSERT_HEAD(&jobs->relays, relay, in_jobs);
    jobs->count++;
    return FAULT_NONE;
}

static void close_run(struct carrier_link *link)
{
    struct clnp_jobs *jobs = the_jobs;
    struct relay *relay = link->handle;
    osi_lookup_cancel(relay->lookup);
    if (relay->readable) {
        int fd = event_get_fd(relay->readable);
        event_free(relay->writable);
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
