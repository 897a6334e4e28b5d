#include "hemp/server/response.h"

#include <stdlib.h>

#include "hemp/query/processor.h"
#include "hemp/server/spool.h"

#define SLICE_WORK 4096 /* about a millisecond */
#define PART_SIZE (128 * KIB)
#define ENVELOPE_GROWTH 192 /* octets that closing and sealing can add */
#define MARK_SIZE 2         /* the leader of an indefinite length, or its end */

struct reply {
    struct gate *gate;
    struct request *request;
    struct ber_writer *out;
    struct query query;
    bool streaming;
    struct spool *spool;
    bool spooled; /* all of it */
};

static const struct seal_key *key_of(const struct request *request)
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

void reply_error(struct ber_writer *out, int64_t id, const struct wire_error *failure,
                 const struct seal_key *key)
{
    bool in_envelope = failure->code < WIRE_OTHER;
    begin_message(out, in_envelope ? MESSAGE_PROTOCOL_ERROR : MESSAGE_APPLICATION_ERROR, id,
                  key != NULL);
    wire_put_error(out, failure);
    end_message(out, key);
}

void reply_refusal(struct ber_writer *out, const struct request *request)
{
    reply_error(out, request->message.id, &request->failure, key_of(request));
}

static void begin_query(struct query *query, struct query_terms terms,
                        const struct request *request, struct ber_writer *out)
{
    terms.manager = request->manager;
    terms.may_write = request->may_write;
    query_begin(query, &terms, request->message.start, &request->message.data);
    begin_message(out, MESSAGE_REPLY, request->message.id, request->seals);
}

bool reply_datagram(struct gate *gate, struct request *request, bool kept, struct ber_writer *out)
{
    struct query query;
    struct query_terms terms = {
        .tree = gate->tree, .room = MESSAGE_DATAGRAM_MAX - ENVELOPE_GROWTH, .cache_full = !kept};
    begin_query(&query, terms, request, out);
    if (query_run(&query, out, (struct budget){0}, &request->failure) == QUERY_DONE)
        end_message(out, key_of(request));
    else
        reply_refusal(out, request);
    query_release(&query);
    return query.changed;
}

struct reply *reply_begin(struct gate *gate, struct request *request, struct ber_writer *out)
{
    struct reply *reply = alloc_zero(1, sizeof *reply);
    reply->gate = gate;
    reply->request = request;
    reply->out = out;
    begin_query(&reply->query, (struct query_terms){.tree = gate->tree}, request, out);
    return reply;
}

void reply_free(struct reply *reply)
{
    if (!reply)
        return;
    query_release(&reply->query);
    spool_close(reply->spool);
    free(reply);
}

/* Moves the output to the spool, less the indefinite length around it. */
static bool spool_output(struct reply *reply, bool last, struct error *error)
{
    struct ber_writer *out = reply->out;
    size_t start = reply->spool ? 0 : MARK_SIZE;
    size_t end = out->length - (last ? MARK_SIZE : 0);
    if (!reply->spool)
        reply->spool = spool_open(key_of(reply->request), &reply->gate->spooled, error);
    out->length = 0;
    return reply->spool && spool_add(reply->spool, out->data + start, end - start, error) &&
           (!last || spool_finish(reply->spool, out, error));
}

static enum reply_state stream_output(struct reply *reply, bool last)
{
    struct request *request = reply->request;
    reply->streaming = true;
    ber_spill(reply->out);
    if (last)
        end_message(reply->out, NULL);
    if (!request->seals)
        return last ? REPLY_LAST : REPLY_PART;
    if (spool_output(reply, last, &request->failure.error)) {
        reply->spooled = last;
        return last ? REPLY_PART : REPLY_WORKING;
    }
    request->failure.code = WIRE_APPLICATION_FAILED;
    request->failure.offset = request->message.data.start - request->message.start;
    reply->gate->counters.protocol_errors++;
    gate_complain(reply->gate, request->manager, request->failure.error.text);
    reply_refusal(reply->out, request);
    return REPLY_LAST;
}

enum reply_state reply_continue(struct reply *reply)
{
    struct ber_writer *out = reply->out;
    if (reply->spooled) {
        bool more;
        if (!spool_take(reply->spool, out, PART_SIZE, &more))
            return REPLY_BROKEN;
        return more ? REPLY_PART : REPLY_LAST;
    }
    struct budget budget = {reply->streaming ? PART_SIZE : LIMIT_WHOLE_REPLY, SLICE_WORK};
    enum query_result result = query_run(&reply->query, out, budget, &reply->request->failure);
    if (result == QUERY_PAUSED)
        return out->length < budget.length ? REPLY_WORKING : stream_output(reply, false);
    if (result == QUERY_REFUSED)
        reply_refusal(out, reply->request);
    else if (reply->streaming)
        return stream_output(reply, true);
    else
        end_message(out, key_of(reply->request));
    return REPLY_LAST;
}
