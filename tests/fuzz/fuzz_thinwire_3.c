/* Thinwire III's stream, into a mux whose connections echo; and SOCKS5. No socket is opened. */
#include "tests/fuzz/fuzz.h"

#include <assert.h>

#include "thinwire/mux.h"
#include "thinwire/socks.h"

static struct tw_mux *mux;

static struct echo {
    struct tw_owner owner;
    struct tw_channel *channel;
} echoes[TW_CONNECTIONS];

static void on_changed(struct tw_owner *owner UNUSED)
{
}

static void on_lost(struct tw_owner *owner)
{
    ((struct echo *)owner)->channel = NULL;
}

static void on_datagram(struct tw_owner *owner, const uint8_t *data, size_t length)
{
    tw_datagram_offer(((struct echo *)owner)->channel->to_line, data, length,
                      &(struct tw_packet_counters){0});
}

static void on_wake(void *context UNUSED)
{
}

static void on_session(void *context UNUSED, bool open UNUSED)
{
}

static void on_diagnostic(void *context UNUSED, const char *text, size_t length)
{
    assert(text && length > 0);
}

static bool on_message(void *context UNUSED, const struct tw_message *message)
{
    enum tw_kind kind = tw_kind_opened_by(message->code);
    uint8_t number = tw_mux_spare(mux);
    if (kind == TW_FREE || !number)
        return false;
    struct echo *echo = &echoes[number];
    *echo = (struct echo){{on_changed, on_lost, on_datagram},
                          tw_mux_open(mux, number, kind, message->port)};
    echo->channel->owner = &echo->owner;
    tw_mux_reply(mux, message->sequence, message->data, message->length);
    return true;
}

static void serve(struct echo *echo)
{
    struct tw_channel *channel = echo->channel;
    evbuffer_add_buffer(channel->to_line, channel->from_line);
    tw_channel_touch(channel);
    channel->asks = true;
    if (channel->kind == TW_DATAGRAMS && tw_channel_is_busy(channel))
        tw_channel_send_datagram(channel, (const uint8_t *)"again", 5);
    if (channel->closes_received || channel->broken) {
        echo->channel = NULL;
        tw_channel_release(channel, channel->broken ? TW_BROKEN : TW_OK);
    }
}

static void fuzz_socks(const uint8_t *data, size_t size)
{
    uint8_t space[2 + 2 * TW_SOCKS_REPLY_MAX];
    struct writer reply = writer_of(space, sizeof space);
    struct reader in = reader_of(data, size);
    struct tw_endpoint endpoint;
    enum tw_code code;
    if (tw_socks_read_greeting(&in, &reply) == TW_SOCKS_DONE &&
        tw_socks_read_request(&in, &code, &endpoint, &reply) == TW_SOCKS_DONE)
        assert(strlen(endpoint.host) < sizeof endpoint.host);
    tw_socks_write_reply(&reply, TW_OK, in);
    assert(!reply.failed);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct tw_status status = {0};
    mux = tw_mux_create(&(struct tw_mux_user){on_wake, on_session, on_message, on_diagnostic, NULL},
                        &status);
    struct tw_link_user *user = tw_mux_link_user(mux);
    size_t piece = 1 + size % TW_FRAME_DATA_MAX;
    for (size_t at = 0; at < size; at += piece) {
        if (!user->deliver(user, data + at, size - at < piece ? size - at : piece))
            user->session(user, true);
        for (size_t i = 0; i < TW_CONNECTIONS; i++)
            if (echoes[i].channel)
                serve(&echoes[i]);
        user->pull(user, (uint8_t[TW_FRAME_DATA_MAX]){0}, TW_FRAME_DATA_MAX);
        assert(status.connections <= TW_CONNECTIONS - TW_FIRST_CONNECTION);
    }
    tw_mux_destroy(mux);
    fuzz_socks(data, size);
    return 0;
}
