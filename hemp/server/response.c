#include "hemp/server/response.h"

#include <stdlib.h>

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

static void begin_query(struct query *query, struct query_options options,
                        const struct hemp_request *request, struct ber_writer *out)
{
    options.manager = request->manager;
    options.may_write = request->may_write;
    query_begin(query, &options, request->message.start, &request->message.data);
    begin_message(out, MESSAGE_REPLY, request->message.id, request->seals);
}

bool response_datagram(struct request_auth *auth, struct hemp_request *request, bool cacheable,
                       struct ber_writer *out)
{
    struct query query;
    struct query_options options = {.tree = auth->tree,
                                    .room = MESSAGE_DATAGRAM_MAX - ENVELOPE_GROWTH,
                                    .cache_full = !cacheable};
    begin_query(&query, options, request, out);
    if (query_run(&query, out, (struct query_budget){0}, &request->failure) == QUERY_DONE)
        end_message(out, key_of(request));
    else
        response_refusal(out, request);
    query_release(&query);
    return query.changed;
}

struct response *response_begin(struct request_auth *auth, struct hemp_request *request,
                                struct ber_writer *out)
{
    struct response *response = alloc_zero(1, sizeof *response);
    response->auth = auth;
    response->request = request;
    response->out = out;
    begin_query(&response->query, (struct query_options){.tree = auth->tree}, request, out);
    return response;
}

void response_free(struct response *response)
{
    if (!response)
        return;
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

enum response_state response_continue(struct response *response)
{
    struct ber_writer *out = response->out;
    if (response->spooled) {
        bool more;
        if (!spool_take(response->spool, out, PART_SIZE, &more))
            return RESPONSE_BROKEN;
        return more ? RESPONSE_PART : RESPONSE_LAST;
    }
    struct query_budget budget = {response->streaming ? PART_SIZE : LIMIT_WHOLE_REPLY, SLICE_WORK};
    enum query_result result =
        query_run(&response->query, out, budget, &response->request->failure);
    if (result == QUERY_PAUSED)
        return out->length < budget.length ? RESPONSE_WORKING : stream_output(response, false);
    if (result == QUERY_REFUSED)
        response_refusal(out, response->request);
    else if (response->streaming)
        return stream_output(response, true);
    else
        end_message(out, key_of(response->request));
    return RESPONSE_LAST;
}
