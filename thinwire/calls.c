#include "thinwire/calls.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/loop.h"

#define PATIENCE (60 * SECOND) /* until it is asked */
#define CONNECTIONS_MAX (TW_CONNECTIONS - TW_FIRST_CONNECTION)

struct tw_call {
    TAILQ_ENTRY(tw_call) link;
    struct tw_calls *calls;
    enum tw_code code;
    struct tw_endpoint endpoint;
    tw_answer_fn *done; /* NULL once cancelled */
    void *context;
    int64_t give_up_at;
    bool asked;
    bool probing; /* what was asked is whether the gateway knows the request */
    uint8_t sequence;
};

struct tw_calls {
    struct tw_host *host;
    struct tw_mux *mux;
    TAILQ_HEAD(, tw_call) list; /* oldest first */
    size_t asked;
    bool in_session;
    struct event *dispatch;
};

static void forget(struct tw_call *call)
{
    TAILQ_REMOVE(&call->calls->list, call, link);
    call->calls->asked -= call->asked;
    free(call);
}

static void finish(struct tw_call *call, const struct tw_answer *answer, const char *cause)
{
    struct tw_call last = *call;
    forget(call);
    if (answer->result != TW_OK) {
        char text[TW_ENDPOINT_TEXT_SIZE];
        const char *option = last.code == TW_LISTEN            ? "--reverse "
                             : last.code == TW_LISTEN_DATAGRAM ? "--reverse udp:"
                                                               : "";
        tw_complain(last.calls->host, "%s%s: %s", option, tw_endpoint_format(&last.endpoint, text),
                    cause);
    }
    if (last.done)
        last.done(answer, last.context);
    else if (answer->channel)
        tw_channel_release(answer->channel, TW_OK);
}

static void send_request(struct tw_call *call)
{
    struct in_addr v4;
    struct tw_message request = {
        .code = call->code,
        .port = call->endpoint.port,
        .data = (const uint8_t *)call->endpoint.host,
        .length = strlen(call->endpoint.host),
    };
    if (call->code == TW_OPEN_HOST && inet_pton(AF_INET, call->endpoint.host, &v4) == 1) {
        request.code = TW_OPEN_IPV4;
        request.data = (const uint8_t *)&v4;
        request.length = sizeof v4;
    }
    if (call->probing)
        request = (struct tw_message){.code = TW_STATUS, .connection = TW_NO_CONNECTION};
    call->sequence = tw_mux_request(call->calls->mux, request, true);
}

static void ask(struct tw_call *call)
{
    call->probing = call->code == TW_LISTEN_DATAGRAM;
    send_request(call);
    call->asked = true;
    call->calls->asked++;
}

/* Serves the call that has waited longest, and comes back for the next. */
static void on_dispatch(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct tw_calls *calls = context;
    const struct tw_status *status = &calls->host->status;
    struct tw_call *call = TAILQ_FIRST(&calls->list);
    while (call && call->asked)
        call = TAILQ_NEXT(call, link);
    if (!call)
        return;
    if (calls->in_session && status->connections + calls->asked < CONNECTIONS_MAX) {
        ask(call);
    } else if (clock_now() >= call->give_up_at) {
        finish(call, &(struct tw_answer){.result = TW_TIMED_OUT},
               calls->in_session ? tw_result_text(TW_FULL) : "the link is down");
    } else {
        loop_timer_at(calls->dispatch, call->give_up_at);
        return;
    }
    tw_calls_wake(calls);
}

void tw_calls_wake(struct tw_calls *calls)
{
    if (!TAILQ_EMPTY(&calls->list))
        event_active(calls->dispatch, 0, 0);
}

void tw_calls_session(struct tw_calls *calls, bool open)
{
    for (struct tw_call *call = TAILQ_FIRST(&calls->list), *next; call; call = next) {
        next = TAILQ_NEXT(call, link);
        call->asked = false;
        if (!call->done)
            forget(call);
    }
    calls->asked = 0;
    calls->in_session = open;
    tw_calls_wake(calls);
}

static void take_features(struct tw_call *call, const struct tw_answer *answer)
{
    call->probing = false;
    if (answer->result == TW_OK && answer->length && answer->data[0] & TW_FEATURE_LISTEN_DATAGRAM)
        send_request(call);
    else
        finish(call, &(struct tw_answer){.result = TW_UNKNOWN_REQUEST},
               "the gateway listens for TCP alone; upgrade it");
}

static void take_answer(struct tw_call *call, struct tw_answer *answer)
{
    enum tw_kind kind = tw_kind_opened_by(call->code);
    if (answer->result == TW_OK && kind != TW_FREE) {
        answer->channel = tw_mux_open(call->calls->mux, answer->length ? answer->data[0] : 0, kind,
                                      call->endpoint.port);
        answer->result = answer->channel ? TW_OK : TW_FAILED;
    }
    finish(call, answer, tw_result_text(answer->result));
}

void tw_calls_reply(struct tw_calls *calls, const struct tw_message *reply)
{
    struct tw_call *call = TAILQ_FIRST(&calls->list);
    while (call && !(call->asked && call->sequence == reply->sequence))
        call = TAILQ_NEXT(call, link);
    if (!call)
        return;
    struct tw_answer answer = {.result = TW_FAILED};
    if (reply->length)
        answer = (struct tw_answer){reply->data[0], NULL, reply->data + 1, reply->length - 1};
    if (call->probing)
        take_features(call, &answer);
    else
        take_answer(call, &answer);
    tw_calls_wake(calls);
}

struct tw_call *tw_call_start(struct tw_calls *calls, enum tw_code code,
                              const struct tw_endpoint *endpoint, tw_answer_fn *done, void *context)
{
    struct tw_call *call = alloc_zero(1, sizeof *call);
    *call = (struct tw_call){
        .calls = calls,
        .code = code,
        .endpoint = *endpoint,
        .done = done,
        .context = context,
        .give_up_at = clock_now() + PATIENCE,
    };
    TAILQ_INSERT_TAIL(&calls->list, call, link);
    tw_calls_wake(calls);
    return call;
}

void tw_call_cancel(struct tw_call *call)
{
    if (call && call->asked)
        call->done = NULL; /* what the reply opens must be closed again */
    else if (call)
        forget(call);
}

struct tw_calls *tw_calls_create(struct tw_host *host, struct tw_mux *mux)
{
    struct tw_calls *calls = alloc_zero(1, sizeof *calls);
    calls->host = host;
    calls->mux = mux;
    TAILQ_INIT(&calls->list);
    calls->dispatch = evtimer_new(host->loop, on_dispatch, calls);
    return calls;
}

void tw_calls_destroy(struct tw_calls *calls)
{
    for (struct tw_call *call = TAILQ_FIRST(&calls->list), *next; call; call = next) {
        next = TAILQ_NEXT(call, link);
        free(call);
    }
    event_free(calls->dispatch);
    free(calls);
}
