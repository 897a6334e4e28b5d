#include "osi/probe/echo.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "base/loop.h"
#include "base/random.h"
#include "osi/options.h"

#define TOKEN_SIZE 8
#define REMEMBERED_FOR (2 * ECHO_TIMEOUT_MAX_MS * MILLISECOND) /* from the sending */

struct echo {
    TAILQ_ENTRY(echo) link;
    struct prober *prober;
    struct event *timer;
    echo_done_fn *done;
    void *context;
    struct nsap destination;
    bool segmentable;
    uint16_t unit_id;
    uint8_t token[TOKEN_SIZE]; /* the data starts with as much of it as fits */
    size_t token_length;
    int64_t sent_at;
    uint32_t tag;
    enum echo_state state; /* of its best reply so far */
};

TAILQ_HEAD(echoes, echo);

struct prober {
    struct event_base *loop;
    struct osi_stack *stack;
    struct osi_listener listener;
    struct random random;
    echo_extra_fn *extra;
    void *context;
    struct echoes waiting;    /* oldest first */
    struct echoes remembered; /* newest first */
    size_t remembered_count;
};

const struct tree_label echo_states[] = {
    {ECHO_WAITING, "waiting"},    {ECHO_ANSWERED, "answered"}, {ECHO_REPORTED, "reported"},
    {ECHO_TIMED_OUT, "timedOut"}, {ECHO_NOT_SENT, "notSent"},  {0},
};

const struct tree_label echo_extra_kinds[] = {
    {ECHO_LATE, "late"}, {ECHO_DUPLICATE, "duplicate"}, {0}};

size_t echo_route_octets(const struct echo_request *request, uint8_t out[ECHO_ROUTE_SIZE])
{
    struct writer writer = writer_of(out, ECHO_ROUTE_SIZE);
    for (size_t i = 0; i < request->via_count; i++)
        writer_nsap(&writer, &request->via[i]);
    return writer.at;
}

void echo_cancel(struct echo *echo)
{
    if (!echo)
        return;
    TAILQ_REMOVE(&echo->prober->waiting, echo, link);
    event_free(echo->timer);
    free(echo);
}

static void forget_oldest(struct prober *prober)
{
    struct echo *oldest = TAILQ_LAST(&prober->remembered, echoes);
    TAILQ_REMOVE(&prober->remembered, oldest, link);
    prober->remembered_count--;
    free(oldest);
}

static void finish(struct echo *echo, const struct echo_result *result)
{
    struct prober *prober = echo->prober;
    TAILQ_REMOVE(&prober->waiting, echo, link);
    event_free(echo->timer);
    if (prober->remembered_count == ECHO_REMEMBERED_MAX)
        forget_oldest(prober);
    TAILQ_INSERT_HEAD(&prober->remembered, echo, link);
    prober->remembered_count++;
    echo->state = result->state;
    echo->done(result, echo->context);
}

static void on_timeout(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    finish(context, &(struct echo_result){.state = ECHO_TIMED_OUT});
}

struct reader echo_returned_data(const struct clnp_pdu *response)
{
    struct clnp_pdu request;
    if (clnp_decode_quoted(response, &request) && request.type == CLNP_ECHO_REQUEST)
        return reader_of(request.data, request.data_length);
    return reader_of(response->data, response->data_length);
}

/* An echo response or an error report. */
struct reply {
    const struct osi_delivery *delivery;
    bool quotes; /* it holds the request's header */
    struct clnp_pdu request;
    struct reader data; /* of the request, in a response */
};

/* A report need hold no more than the header, and one that forbids segments has no unit id. */
static bool is_quoted_as(const struct echo *echo, const struct clnp_pdu *quoted)
{
    return nsap_equal(&quoted->destination, &echo->destination) &&
           echo->segmentable == ((quoted->flags & CLNP_MAY_SEGMENT) != 0) &&
           (!echo->segmentable || quoted->unit_id == echo->unit_id);
}

/* A system may answer from another of its addresses, so a whole token is proof enough. */
static bool is_answered_by(const struct echo *echo, const struct reply *reply)
{
    const struct reader *data = &reply->data;
    if (echo->token_length < TOKEN_SIZE &&
        (data->size != echo->token_length ||
         !title_same(&reply->delivery->pdu->source, &echo->destination) ||
         (reply->quotes && !is_quoted_as(echo, &reply->request))))
        return false;
    return data->size >= echo->token_length &&
           memcmp(data->data, echo->token, echo->token_length) == 0;
}

static struct echo *find_echo(const struct echoes *echoes, const struct reply *reply)
{
    bool reported = reply->delivery->pdu->type == CLNP_ERROR_REPORT;
    struct echo *echo;
    TAILQ_FOREACH (echo, echoes, link)
        if (echo->state != ECHO_NOT_SENT &&
            (reported ? is_quoted_as(echo, &reply->request) : is_answered_by(echo, reply)))
            break;
    return echo;
}

static struct echo_result result_of(const struct echo *echo, const struct reply *reply)
{
    const struct clnp_pdu *pdu = reply->delivery->pdu;
    int64_t rtt = max_of(reply->delivery->arrived - echo->sent_at, 0);
    bool reported = pdu->type == CLNP_ERROR_REPORT;
    return (struct echo_result){
        .state = reported ? ECHO_REPORTED : ECHO_ANSWERED,
        .reason = reported ? clnp_report_fault(pdu).reason : 0,
        .responder = pdu->source,
        .rtt_us = (uint32_t)((rtt + MICROSECOND - 1) / MICROSECOND),
        .lifetime = pdu->lifetime,
        .via_skipped =
            !reported && reply->quotes ? (uint8_t)option_route_unvisited(&reply->request) : 0,
    };
}

/* Each segment of a request may bring a report, so a second report is no duplicate. */
static bool take_extra(struct prober *prober, const struct reply *reply)
{
    struct echo *echo = find_echo(&prober->remembered, reply);
    if (!echo || reply->delivery->time - echo->sent_at > REMEMBERED_FOR)
        return false;
    struct echo_extra extra = {echo->tag, echo->state == ECHO_ANSWERED ? ECHO_DUPLICATE : ECHO_LATE,
                               result_of(echo, reply)};
    if (extra.result.state == ECHO_ANSWERED || echo->state == ECHO_TIMED_OUT) {
        echo->state = extra.result.state;
        prober->extra(&extra, prober->context);
    }
    return true;
}

static bool on_delivery(const struct osi_delivery *delivery, void *context)
{
    struct prober *prober = context;
    const struct clnp_pdu *pdu = delivery->pdu;
    struct reply reply = {.delivery = delivery};
    reply.quotes =
        clnp_decode_quoted(pdu, &reply.request) && reply.request.type == CLNP_ECHO_REQUEST;
    if (pdu->type == CLNP_ECHO_RESPONSE)
        reply.data = echo_returned_data(pdu);
    else if (pdu->type != CLNP_ERROR_REPORT || !reply.quotes)
        return false;
    struct echo *echo = find_echo(&prober->waiting, &reply);
    if (!echo)
        return take_extra(prober, &reply);
    struct echo_result result = result_of(echo, &reply);
    finish(echo, &result);
    return true;
}

static bool transmit(struct echo *echo, const struct echo_request *request,
                     struct clnp_fault *fault)
{
    uint8_t options[CLNP_HEADER_MAX];
    struct writer writer = writer_of(options, sizeof options);
    /* A source route that starts with this system has passed it already. */
    size_t passed = 0;
    struct osi_path path;
    while (passed < request->via_count &&
           osi_stack_path(echo->prober->stack, &request->via[passed], &path) && path.local)
        passed++;
    if (passed < request->via_count)
        option_put_source_route(&writer, false, request->via + passed, request->via_count - passed);
    uint8_t *data = alloc_zero(request->size + 1U, 1);
    for (size_t i = 0; i < request->size; i++)
        data[i] = i < TOKEN_SIZE ? echo->token[i] : (uint8_t)i;
    struct clnp_pdu pdu = {
        .type = CLNP_ECHO_REQUEST,
        .flags = CLNP_REPORT_ERRORS | (request->segmentable ? CLNP_MAY_SEGMENT : 0),
        .lifetime = request->lifetime,
        .destination = request->destination,
        .options = options,
        .options_length = writer.at,
        .data = data,
        .data_length = request->size,
    };
    echo->sent_at = clock_now();
    bool sent = osi_stack_send(echo->prober->stack, &pdu, NULL, fault);
    echo->unit_id = pdu.unit_id;
    free(data);
    return sent;
}

struct echo *echo_send(struct prober *prober, const struct echo_request *request, uint32_t tag,
                       echo_done_fn *done, void *context)
{
    struct echo *echo = alloc_zero(1, sizeof *echo);
    *echo = (struct echo){
        .prober = prober,
        .timer = evtimer_new(prober->loop, on_timeout, echo),
        .done = done,
        .tag = tag,
        .state = ECHO_WAITING,
        .context = context,
        .destination = request->destination,
        .segmentable = request->segmentable,
        .token_length = request->size < TOKEN_SIZE ? request->size : TOKEN_SIZE,
    };
    /* With its top bit clear, the token does not begin as a CLNP header does. */
    store_be(echo->token, TOKEN_SIZE, random_next(&prober->random) >> 1);
    TAILQ_INSERT_TAIL(&prober->waiting, echo, link);
    struct clnp_fault fault;
    if (!transmit(echo, request, &fault)) {
        finish(echo, &(struct echo_result){.state = ECHO_NOT_SENT, .reason = fault.reason});
        return NULL;
    }
    loop_timer_at(echo->timer, echo->sent_at + request->timeout_ms * MILLISECOND);
    return echo;
}

struct prober *prober_create(struct event_base *loop, struct osi_stack *stack, echo_extra_fn *extra,
                             void *context)
{
    struct prober *prober = alloc_zero(1, sizeof *prober);
    prober->loop = loop;
    prober->stack = stack;
    prober->listener = (struct osi_listener){.receive = on_delivery, .context = prober};
    prober->random.state = random_seed();
    prober->extra = extra;
    prober->context = context;
    TAILQ_INIT(&prober->waiting);
    TAILQ_INIT(&prober->remembered);
    osi_stack_listen(stack, &prober->listener);
    return prober;
}

void prober_destroy(struct prober *prober)
{
    if (!prober)
        return;
    osi_stack_unlisten(prober->stack, &prober->listener);
    while (prober->remembered_count)
        forget_oldest(prober);
    free(prober);
}
