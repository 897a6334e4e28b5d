#include "osi/probe/echo.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "base/loop.h"
#include "base/random.h"
#include "osi/options.h"

#define TOKEN_SIZE 8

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
};

struct prober {
    struct event_base *loop;
    struct osi_stack *stack;
    struct osi_listener listener;
    struct random random;
    TAILQ_HEAD(, echo) waiting; /* oldest first */
};

const struct tree_label echo_states[] = {
    {ECHO_WAITING, "waiting"},    {ECHO_ANSWERED, "answered"}, {ECHO_REPORTED, "reported"},
    {ECHO_TIMED_OUT, "timedOut"}, {ECHO_NOT_SENT, "notSent"},  {0},
};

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

static void finish(struct echo *echo, const struct echo_result *result)
{
    echo_done_fn *done = echo->done;
    void *context = echo->context;
    echo_cancel(echo);
    done(result, context);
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

/* A system may answer from another of its addresses, so a whole token is proof enough. */
static bool is_answered_by(const struct echo *echo, const struct nsap *source, struct reader data)
{
    if (echo->token_length < TOKEN_SIZE &&
        (data.size != echo->token_length || !title_same(source, &echo->destination)))
        return false;
    return data.size >= echo->token_length &&
           memcmp(data.data, echo->token, echo->token_length) == 0;
}

/* A report need hold no more than the header, and one that forbids segments has no unit id. */
static bool is_quoted_as(const struct echo *echo, const struct clnp_pdu *quoted)
{
    return nsap_equal(&quoted->destination, &echo->destination) &&
           echo->segmentable == ((quoted->flags & CLNP_MAY_SEGMENT) != 0) &&
           (!echo->segmentable || quoted->unit_id == echo->unit_id);
}

static struct echo *find_echo(struct prober *prober, const struct clnp_pdu *pdu)
{
    struct echo *echo = NULL;
    struct clnp_pdu quoted;
    if (pdu->type == CLNP_ECHO_RESPONSE) {
        struct reader data = echo_returned_data(pdu);
        TAILQ_FOREACH (echo, &prober->waiting, link)
            if (is_answered_by(echo, &pdu->source, data))
                break;
    } else if (pdu->type == CLNP_ERROR_REPORT && clnp_decode_quoted(pdu, &quoted) &&
               quoted.type == CLNP_ECHO_REQUEST) {
        TAILQ_FOREACH (echo, &prober->waiting, link)
            if (is_quoted_as(echo, &quoted))
                break;
    }
    return echo;
}

static bool on_delivery(const struct osi_delivery *delivery, void *context)
{
    const struct clnp_pdu *pdu = delivery->pdu;
    struct echo *echo = find_echo(context, pdu);
    if (!echo)
        return false;
    int64_t rtt = delivery->arrived > echo->sent_at ? delivery->arrived - echo->sent_at : 0;
    bool reported = pdu->type == CLNP_ERROR_REPORT;
    finish(echo, &(struct echo_result){
                     .state = reported ? ECHO_REPORTED : ECHO_ANSWERED,
                     .reason = reported ? clnp_report_fault(pdu).reason : 0,
                     .responder = pdu->source,
                     .rtt_us = (uint32_t)((rtt + MICROSECOND - 1) / MICROSECOND),
                     .lifetime = pdu->lifetime,
                 });
    return true;
}

static bool transmit(struct echo *echo, const struct echo_request *request,
                     struct clnp_fault *fault)
{
    uint8_t options[CLNP_HEADER_MAX];
    struct writer writer = writer_of(options, sizeof options);
    if (request->via_count)
        option_put_source_route(&writer, false, request->via, request->via_count);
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

struct echo *echo_send(struct prober *prober, const struct echo_request *request,
                       echo_done_fn *done, void *context)
{
    struct echo *echo = alloc_zero(1, sizeof *echo);
    *echo = (struct echo){
        .prober = prober,
        .timer = evtimer_new(prober->loop, on_timeout, echo),
        .done = done,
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

struct prober *prober_create(struct event_base *loop, struct osi_stack *stack)
{
    struct prober *prober = alloc_zero(1, sizeof *prober);
    prober->loop = loop;
    prober->stack = stack;
    prober->listener = (struct osi_listener){.receive = on_delivery, .context = prober};
    prober->random.state = random_seed();
    TAILQ_INIT(&prober->waiting);
    osi_stack_listen(stack, &prober->listener);
    return prober;
}

void prober_destroy(struct prober *prober)
{
    if (!prober)
        return;
    osi_stack_unlisten(prober->stack, &prober->listener);
    free(prober);
}
