#include "thinwire/mux.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#define ECHO_CONNECTION 0
#define OUTPUT_CONNECTION 1

#define TURN 64 /* octets that one connection may send while others wait */
#define RESUME_AT (TW_PAUSE_AT / 4)
#define ECHO_QUEUED_MAX (64 * 1024)
#define COMMITTED_MAX (256 * 1024) /* reached only by an end that asks and never listens */
#define AWAITED_MAX 128

/* Bits of the state in the reply to TW_STATUS. */
enum {
    STATE_CLOSE_SENT = 1,
    STATE_CLOSE_RECEIVED = 2,
    STATE_PAUSED = 4,
    STATE_PAUSING = 8,
};

struct tw_mux {
    struct tw_link_user link_user;
    struct tw_mux_user user;
    struct tw_status *status;
    struct tw_channel channels[TW_CONNECTIONS];

    struct evbuffer *committed; /* coded, and to be sent before anything else */
    uint64_t pulled;            /* octets that the link has taken */
    uint8_t sending;            /* the other end's default connection */
    uint8_t turn;
    size_t turn_left;
    uint8_t next_sequence;
    bool awaited[UINT8_MAX + 1];

    struct tw_parser parser;
    uint8_t receiving;
    bool complained; /* that `receiving` is not open */
};

static void empty(struct evbuffer *buffer)
{
    evbuffer_drain(buffer, evbuffer_get_length(buffer));
}

static void tell_owner(struct tw_channel *channel)
{
    if (channel->owner)
        channel->owner->changed(channel->owner);
}

static void commit(struct tw_mux *mux, const struct tw_message *message)
{
    tw_message_write(mux->committed, message);
    mux->user.wake(mux->user.context);
}

uint8_t tw_mux_request(struct tw_mux *mux, struct tw_message request, bool expect_reply)
{
    for (size_t i = 0; i < AWAITED_MAX && mux->awaited[mux->next_sequence]; i++)
        mux->next_sequence++;
    request.sequence = mux->next_sequence++;
    mux->awaited[request.sequence] = expect_reply;
    commit(mux, &request);
    return request.sequence;
}

void tw_mux_reply(struct tw_mux *mux, uint8_t sequence, const uint8_t *reply, size_t length)
{
    commit(mux, &(struct tw_message){
                    .code = TW_REPLY, .sequence = sequence, .data = reply, .length = length});
}

static void notify(struct tw_mux *mux, enum tw_code code, uint8_t connection, uint8_t detail)
{
    struct tw_message message = {.code = code, .connection = connection, .detail = detail};
    tw_mux_request(mux, message, false);
}

enum tw_kind tw_kind_opened_by(unsigned code)
{
    if (code == TW_OPEN_NAME_SERVER || code == TW_OPEN_HOST || code == TW_OPEN_IPV4)
        return TW_STREAM;
    if (code == TW_LISTEN_DATAGRAM)
        return TW_DATAGRAM_LISTENER;
    return code == TW_OPEN_DATAGRAM ? TW_DATAGRAMS : code == TW_LISTEN ? TW_LISTENER : TW_FREE;
}

uint8_t tw_mux_spare(const struct tw_mux *mux)
{
    for (uint8_t number = TW_FIRST_CONNECTION; number < TW_CONNECTIONS; number++)
        if (mux->channels[number].kind == TW_FREE)
            return number;
    return 0;
}

struct tw_channel *tw_mux_open(struct tw_mux *mux, unsigned number, enum tw_kind kind,
                               uint16_t port)
{
    if (number < TW_FIRST_CONNECTION || number >= TW_CONNECTIONS ||
        mux->channels[number].kind != TW_FREE)
        return NULL;
    struct tw_channel *channel = &mux->channels[number];
    channel->kind = kind;
    channel->port = port;
    mux->status->connections++;
    return channel;
}

struct tw_channel *tw_channel_accept(struct tw_channel *listener)
{
    struct tw_mux *mux = listener->mux;
    enum tw_kind kind = listener->kind == TW_LISTENER ? TW_STREAM : TW_DATAGRAMS;
    struct tw_channel *channel = tw_mux_open(mux, tw_mux_spare(mux), kind, listener->port);
    if (channel)
        notify(mux, TW_ACCEPTED, channel->number, listener->number);
    return channel;
}

static void clear_channel(struct tw_channel *channel)
{
    if (channel->listing.rows)
        tree_rows_remove(channel->listing.rows, channel);
    empty(channel->last_datagram);
    empty(channel->to_line);
    empty(channel->from_line);
    *channel = (struct tw_channel){
        .mux = channel->mux,
        .number = channel->number,
        .to_line = channel->to_line,
        .from_line = channel->from_line,
        .last_datagram = channel->last_datagram,
    };
}

/* Sends the closes that are due, and frees the number after the last. */
static void settle(struct tw_channel *channel)
{
    struct tw_mux *mux = channel->mux;
    if (channel->closes_received == TW_CLOSED)
        empty(channel->to_line);
    if (evbuffer_get_length(channel->to_line))
        return;
    if (channel->fault)
        notify(mux, TW_ERROR, channel->number, channel->fault);
    channel->fault = TW_OK;
    for (; channel->closes_sent < channel->closes_wanted; channel->closes_sent++)
        notify(mux, TW_CLOSE, channel->number, 0);
    if (channel->closes_sent == TW_CLOSED && channel->closes_received == TW_CLOSED) {
        clear_channel(channel);
        mux->status->connections--;
        mux->user.wake(mux->user.context);
    }
}

void tw_channel_touch(struct tw_channel *channel)
{
    struct tw_mux *mux = channel->mux;
    size_t held = evbuffer_get_length(channel->from_line);
    if (channel->pausing ? held <= RESUME_AT : held >= TW_PAUSE_AT) {
        channel->pausing = !channel->pausing;
        notify(mux, channel->pausing ? TW_PAUSE : TW_RESUME, channel->number, 0);
    }
    if (evbuffer_get_length(channel->to_line))
        mux->user.wake(mux->user.context);
}

static bool datagram_is_leaving(const struct tw_channel *channel)
{
    return channel->mux->pulled < channel->last_datagram_end;
}

static bool datagram_is_arriving(const struct tw_channel *channel)
{
    return tw_parser_holds_datagram(&channel->mux->parser, channel->number);
}

bool tw_channel_is_busy(const struct tw_channel *channel)
{
    return evbuffer_get_length(channel->to_line) || datagram_is_leaving(channel) ||
           datagram_is_arriving(channel);
}

/* A repeated request that crossed the end of its reply would fetch the whole reply again, since the
 * other end then holds no twin. So it is stopped here. */
void tw_channel_send_datagram(struct tw_channel *channel, const uint8_t *data, size_t length)
{
    struct tw_packet_counters *counters = &channel->mux->status->packets;
    if ((datagram_is_leaving(channel) || (channel->asks && datagram_is_arriving(channel))) &&
        tw_datagram_is_queued(channel->last_datagram, data, length)) {
        counters->repeats++;
        counters->dropped++;
        return;
    }
    tw_datagram_offer(channel->to_line, data, length, counters);
    tw_channel_touch(channel);
}

void tw_channel_end(struct tw_channel *channel)
{
    channel->closes_wanted = 1;
    settle(channel);
}

void tw_channel_release(struct tw_channel *channel, enum tw_result fault)
{
    channel->owner = NULL;
    channel->closes_wanted = TW_CLOSED;
    if (fault)
        channel->fault = fault;
    empty(channel->from_line);
    tw_channel_touch(channel);
    settle(channel);
}

void tw_channel_drop(struct tw_channel *channel)
{
    empty(channel->to_line);
    if (channel->closes_sent == TW_CLOSED)
        return;
    channel->broken = true;
    channel->fault = TW_BROKEN;
    if (channel->owner)
        tell_owner(channel);
    else
        settle(channel);
}

static bool has_to_send(const struct tw_channel *channel)
{
    return !channel->paused && evbuffer_get_length(channel->to_line) > 0;
}

/* The channel whose turn it is, or NULL if none has anything to send. */
static struct tw_channel *take_turn(struct tw_mux *mux)
{
    if (mux->turn_left && has_to_send(&mux->channels[mux->turn]))
        return &mux->channels[mux->turn];
    for (size_t i = 1; i <= TW_CONNECTIONS; i++) {
        struct tw_channel *channel = &mux->channels[(mux->turn + i) % TW_CONNECTIONS];
        if (has_to_send(channel)) {
            mux->turn = channel->number;
            mux->turn_left = TURN;
            return channel;
        }
    }
    return NULL;
}

static size_t commit_datagram(struct tw_mux *mux, struct tw_channel *channel)
{
    uint8_t data[TW_DATAGRAM_MAX];
    struct tw_message message = {.code = TW_DATAGRAM, .connection = channel->number, .data = data};
    size_t before = evbuffer_get_length(channel->to_line);
    tw_datagram_take(channel->to_line, data, &message.length);
    tw_message_write(mux->committed, &message);
    empty(channel->last_datagram);
    tw_datagram_queue(channel->last_datagram, data, message.length);
    channel->last_datagram_end = mux->pulled + evbuffer_get_length(mux->committed);
    channel->octets_sent += message.length;
    mux->status->packets.sent++;
    return before - evbuffer_get_length(channel->to_line);
}

static size_t commit_data(struct tw_mux *mux, struct tw_channel *channel, size_t wanted)
{
    if (mux->sending != channel->number)
        tw_message_write(mux->committed, &(struct tw_message){.code = channel->number});
    mux->sending = channel->number;
    uint8_t plain[TURN];
    uint8_t coded[2 * TURN];
    struct writer out = writer_of(coded, sizeof coded);
    int count = evbuffer_remove(channel->to_line, plain, MIN(wanted, mux->turn_left));
    for (int i = 0; i < count; i++) {
        if (plain[i] == TW_ESCAPE)
            writer_octet(&out, TW_ESCAPE);
        writer_octet(&out, plain[i]);
    }
    evbuffer_add(mux->committed, coded, out.at);
    channel->octets_sent += (size_t)count;
    return (size_t)count;
}

static size_t pull(struct tw_link_user *user, uint8_t *data, size_t size)
{
    struct tw_mux *mux = CONTAINER_OF(user, struct tw_mux, link_user);
    struct tw_channel *channel;
    size_t ready;
    while ((ready = evbuffer_get_length(mux->committed)) < size && (channel = take_turn(mux))) {
        size_t used = channel->kind == TW_DATAGRAMS ? commit_datagram(mux, channel)
                                                    : commit_data(mux, channel, size - ready);
        mux->turn_left -= MIN(used, mux->turn_left);
        tell_owner(channel);
        settle(channel);
    }
    size_t count = (size_t)evbuffer_remove(mux->committed, data, size);
    mux->pulled += count;
    return count;
}

static struct tw_channel *open_channel(struct tw_mux *mux, unsigned number)
{
    bool open = number < TW_CONNECTIONS && mux->channels[number].kind != TW_FREE;
    return open ? &mux->channels[number] : NULL;
}

static void receive_stream(struct tw_channel *channel, const uint8_t *data, size_t length)
{
    channel->octets_received += length;
    if (!channel->owner || channel->broken || channel->closes_received)
        return;
    if (evbuffer_get_length(channel->from_line) + length > TW_OVERRUN_AT) {
        channel->broken = true;
        channel->fault = TW_OVERRUN;
    } else {
        evbuffer_add(channel->from_line, data, length);
        tw_channel_touch(channel);
    }
    tell_owner(channel);
}

static void receive_data(struct tw_mux *mux, const uint8_t *data, size_t length)
{
    struct evbuffer *echo = mux->channels[OUTPUT_CONNECTION].to_line;
    struct tw_channel *channel = &mux->channels[mux->receiving];
    if (mux->receiving == ECHO_CONNECTION) {
        if (evbuffer_get_length(echo) < ECHO_QUEUED_MAX)
            evbuffer_add(echo, data, length);
    } else if (mux->receiving == OUTPUT_CONNECTION) {
        mux->user.diagnostic(mux->user.context, (const char *)data, length);
    } else if (channel->kind == TW_STREAM) {
        receive_stream(channel, data, length);
    } else if (!mux->complained) {
        mux->complained = true;
        notify(mux, TW_ERROR, mux->receiving, TW_NOT_OPEN);
    }
}

static void receive_error(struct tw_mux *mux, const struct tw_message *message)
{
    struct tw_channel *channel = open_channel(mux, message->connection);
    tw_mux_reply(mux, message->sequence, NULL, 0);
    if (channel) {
        channel->broken = true;
        tell_owner(channel);
    }
    if (!channel || message->detail != TW_BROKEN) {
        char text[96];
        snprintf(text, sizeof text, "error: %s\n", tw_result_text(message->detail));
        mux->user.diagnostic(mux->user.context, text, strlen(text));
    }
}

static void reply_status(struct tw_mux *mux, const struct tw_message *request)
{
    static const uint8_t features[] = {TW_OK, TW_FEATURE_LISTEN_DATAGRAM};
    if (request->connection == TW_NO_CONNECTION) {
        tw_mux_reply(mux, request->sequence, features, sizeof features);
        return;
    }
    const struct tw_channel *channel = open_channel(mux, request->connection);
    uint8_t reply[6];
    struct writer out = writer_of(reply, sizeof reply);
    writer_octet(&out, channel ? TW_OK : TW_NOT_OPEN);
    if (channel) {
        writer_octet(&out, channel->number);
        writer_octet(&out, channel->kind);
        writer_octet(&out, (channel->closes_sent ? STATE_CLOSE_SENT : 0) |
                               (channel->closes_received ? STATE_CLOSE_RECEIVED : 0) |
                               (channel->paused ? STATE_PAUSED : 0) |
                               (channel->pausing ? STATE_PAUSING : 0));
        writer_be(&out, 2, channel->port);
    }
    tw_mux_reply(mux, request->sequence, reply, out.at);
}

/* False if the connection is not open for this. */
static bool receive_for_channel(struct tw_mux *mux, const struct tw_message *message)
{
    struct tw_channel *channel = open_channel(mux, message->connection);
    if (!channel)
        return false;
    if (message->code == TW_DATAGRAM) {
        if (channel->kind != TW_DATAGRAMS)
            return false;
        mux->status->packets.received++;
        channel->octets_received += message->length;
        if (channel->owner)
            channel->owner->datagram(channel->owner, message->data, message->length);
    } else if (message->code == TW_CLOSE) {
        channel->closes_received = MIN(channel->closes_received + 1, TW_CLOSED);
        tell_owner(channel);
        settle(channel);
    } else {
        channel->paused = message->code == TW_PAUSE;
    }
    return true;
}

static void drop_connections(struct tw_mux *mux)
{
    for (size_t i = 0; i < TW_CONNECTIONS; i++) {
        struct tw_channel *channel = &mux->channels[i];
        if (channel->owner)
            channel->owner->lost(channel->owner);
        clear_channel(channel);
    }
    mux->status->connections = 0;
    mux->sending = mux->receiving = ECHO_CONNECTION;
    memset(mux->awaited, 0, sizeof mux->awaited);
}

static void receive_reset(struct tw_mux *mux, uint8_t sequence)
{
    drop_connections(mux);
    mux->user.session(mux->user.context, false);
    tw_mux_reply(mux, sequence, &(uint8_t){TW_OK}, 1);
    mux->user.session(mux->user.context, true);
}

static void receive(struct tw_mux *mux, const struct tw_message *message)
{
    switch (message->code) {
    case TW_DATA:
        receive_data(mux, message->data, message->length);
        break;
    case TW_DATAGRAM:
    case TW_PAUSE:
    case TW_RESUME:
    case TW_CLOSE:
        if (!receive_for_channel(mux, message))
            notify(mux, TW_ERROR, message->connection, TW_NOT_OPEN);
        break;
    case TW_STATUS:
        reply_status(mux, message);
        break;
    case TW_ERROR:
        receive_error(mux, message);
        break;
    case TW_RESET:
        receive_reset(mux, message->sequence);
        break;
    case TW_REPLY:
        if (mux->awaited[message->sequence]) {
            mux->awaited[message->sequence] = false;
            mux->user.message(mux->user.context, message);
        }
        break;
    default:
        if (message->code < TW_CONNECTIONS) {
            mux->receiving = (uint8_t)message->code;
            mux->complained = false;
        } else if (!mux->user.message(mux->user.context, message)) {
            notify(mux, TW_ERROR, TW_NO_CONNECTION, TW_UNKNOWN_REQUEST);
        }
    }
}

static bool deliver(struct tw_link_user *user, const uint8_t *data, size_t length)
{
    struct tw_mux *mux = CONTAINER_OF(user, struct tw_mux, link_user);
    const uint8_t *end = data + length;
    struct tw_message message;
    while (tw_message_read(&mux->parser, &data, end, &message))
        receive(mux, &message);
    return evbuffer_get_length(mux->committed) < COMMITTED_MAX;
}

static void session(struct tw_link_user *user, bool open)
{
    struct tw_mux *mux = CONTAINER_OF(user, struct tw_mux, link_user);
    drop_connections(mux);
    empty(mux->committed);
    mux->parser.held = 0;
    mux->user.session(mux->user.context, open);
}

struct tw_mux *tw_mux_create(const struct tw_mux_user *user, struct tw_status *status)
{
    struct tw_mux *mux = alloc_zero(1, sizeof *mux);
    mux->link_user = (struct tw_link_user){pull, deliver, session};
    mux->user = *user;
    mux->status = status;
    mux->committed = evbuffer_new();
    for (uint8_t i = 0; i < TW_CONNECTIONS; i++)
        mux->channels[i] = (struct tw_channel){
            .mux = mux,
            .number = i,
            .to_line = evbuffer_new(),
            .from_line = evbuffer_new(),
            .last_datagram = evbuffer_new(),
        };
    return mux;
}

void tw_mux_destroy(struct tw_mux *mux)
{
    drop_connections(mux);
    for (size_t i = 0; i < TW_CONNECTIONS; i++) {
        evbuffer_free(mux->channels[i].to_line);
        evbuffer_free(mux->channels[i].from_line);
        evbuffer_free(mux->channels[i].last_datagram);
    }
    evbuffer_free(mux->committed);
    free(mux);
}

struct tw_link_user *tw_mux_link_user(struct tw_mux *mux)
{
    return &mux->link_user;
}
