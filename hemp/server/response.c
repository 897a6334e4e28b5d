#include "hemp/server/response.h"

#include <stdlib.h>

#include "base/loop.h"
#include "hemp/query/processor.h"
#include "hemp/server/spool.h"

#define SLICE_WORK 4096 /* about a millisecond */
#define PART_SIZE (128 * KIB)
#define ENVELOPE_GROWTH 192 /* octets that closing and sealing can add */
#define MARK_SIZE 2         /* an indefinite item's tag and length, or its end marker */

struct response {
    struct request_auth *auth;
    struct hemp_request *request;
    struct ber_writer *out;
    struct query query;
    struct event *timer;
    struct tree_waiter waiter;
    bool admitted;            /* replay protection lets it run */
    enum query_result result; /* of the last slice */
    bool unsent;              /* that slice's output waits for its events to be written */
    bool streaming;
    struct spool *spool;
    bool spooled; /* the spool holds the whole response */
};

static const struct seal_key *key_of(const struct hemp_request *request)
{
    return request->seals ? &request->reply_key.key : NULL;
}

static void begin_message(struct ber_writer *out, enum message_type type, int64_t id, bool sealed)
{
    enum message_proof proof = sealed ? MESSAGE_BY_ENCRYPTION : MESSAGE_NO_PROOF;
    message_begin(out, &(struct message_head){.type = type, .id = id, .proof = proof});
}

static void end_message(struct ber_writer *out, const struct seal_key *key)
{
    message_end(out, key, key ? clock_wall() / MILLISECOND : 0);
}

void response_error(struct ber_writer *out, int64_t id, const struct wire_error *failure,
                    const struct seal_key *key)
{
    bool in_envelope = failure->code < WIRE_OTHER;
    begin_message(out, in_envelope ? MESSAGE_PROTOCOL_ERROR : MESSAGE_APPLICATION_ERROR, id,
                  key != NULL);
    wire_put_error(out, failure);
    end_message(out, key);
}

void response_refusal(struct ber_writer *out, const struct hemp_request *request)
{
    response_error(out, request->message.id, &request->failure, key_of(request));
}

struct response *response_begin(struct request_auth *auth, struct hemp_request *request,
                                const struct response_options *options, struct ber_writer *out)
{
    struct response *response = alloc_zero(1, sizeof *response);
    struct query_options query = {
        .tree = auth->tree,
        .manager = request->manager,
        .may_write = request->may_write,
        .room = options->datagram ? MESSAGE_DATAGRAM_MAX - ENVELOPE_GROWTH : 0,
        .no_changes = options->no_changes,
    };
    response->auth = auth;
    response->request = request;
    response->out = out;
    response->timer = options->timer;
    response->waiter = (struct tree_waiter){loop_fire, .context = options->timer};
    query_begin(&response->query, &query, request->message.start, &request->message.data);
    begin_message(out, MESSAGE_REPLY, request->message.id, request->seals);
    return response;
}

bool response_changed(const struct response *response)
{
    return response->query.changed;
}

void response_free(struct response *response)
{
    if (!response)
        return;
    tree_wait_cancel(&response->waiter);
    query_release(&response->query);
    spool_close(response->spool);
    free(response);
}

/* Moves the output to the spool, without the message's outer tag, length and end marker. A sealed
 * message needs a definite length, which spool_finish writes. */
static bool spool_output(struct response *response, bool last, struct error *error)
{
    struct ber_writer *out = response->out;
    size_t start = response->spool ? 0 : MARK_SIZE;
    size_t end = out->length - (last ? MARK_SIZE : 0);
    if (!response->spool)
        response->spool = spool_open(key_of(response->request), &response->auth->spooled, error);
    out->length = 0;
    return response->spool && spool_add(response->spool, out->data + start, end - start, error) &&
           (!last || spool_finish(response->spool, out, error));
}

static enum response_state stream_output(struct response *response, bool last)
{
    struct hemp_request *request = response->request;
    response->streaming = true;
    ber_spill(response->out);
    if (last)
        end_message(response->out, NULL);
    if (!request->seals)
        return last ? RESPONSE_LAST : RESPONSE_PART;
    if (spool_output(response, last, &request->failure.error)) {
        response->spooled = last;
        return last ? RESPONSE_PART : RESPONSE_WORKING;
    }
    request->failure.code = WIRE_APPLICATION_FAILED;
    request->failure.offset = request->message.data.start - request->message.start;
    response->auth->counters.protocol_errors++;
    request_auth_warn(response->auth, request->manager, request->failure.error.text);
    response_refusal(response->out, request);
    return RESPONSE_LAST;
}

static enum response_state wait_until(struct response *response, int64_t deadline)
{
    tree_wait(response->auth->tree, &response->waiter);
    loop_timer_at(response->timer, deadline);
    return RESPONSE_WAITING;
}

static enum response_state run_slice(struct response *response)
{
    struct ber_writer *out = response->out;
    struct query_budget budget = {response->streaming ? PART_SIZE : LIMIT_WHOLE_REPLY, SLICE_WORK};
    if (!response->unsent)
        response->result = query_run(&response->query, out, budget, &response->request->failure);
    if (response->result == QUERY_PAUSED && out->length < budget.length)
        return RESPONSE_WORKING;
    response->unsent = response->result != QUERY_WAITING && !query_may_reply(&response->query);
    if (response->result == QUERY_WAITING || response->unsent)
        return wait_until(response, CLOCK_NEVER);
    if (response->result == QUERY_REFUSED)
        response_refusal(out, response->request);
    else if (response->streaming || response->result == QUERY_PAUSED)
        return stream_output(response, response->result == QUERY_DONE);
    else
        end_message(out, key_of(response->request));
    return RESPONSE_LAST;
}

enum response_state response_continue(struct response *response)
{
    struct hemp_request *request = response->request;
    tree_wait_cancel(&response->waiter);
    if (!response->admitted) {
        bool changes = request->hold.save && query_may_change(&response->query);
        int64_t ready_at = request_auth_ready_at(response->auth, request, changes);
        if (request->auth_result == AUTH_REFUSE) {
            response_refusal(response->out, request);
            return RESPONSE_LAST;
        }
        if (ready_at)
            return wait_until(response, ready_at);
        response->admitted = true;
    }
    if (!response->spooled)
        return run_slice(response);
    bool more;
    if (!spool_take(response->spool, response->out, PART_SIZE, &more))
        return RESPONSE_BROKEN;
    return more ? RESPONSE_PART : RESPONSE_LAST;
}
