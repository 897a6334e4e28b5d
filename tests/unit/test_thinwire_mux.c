/* Thinwire III's connections over a link, on simulated time. */
#include "tests/unit/unit.h"

#include "tests/line/pair.h"
#include "thinwire/mux.h"

static struct pair *pair;
static struct tw_mux *muxes[2];
static struct evbuffer *datagrams; /* all that arrived, end to end */

static void ignore_wake(void *context UNUSED)
{
}

static void ignore_session(void *context UNUSED, bool open UNUSED)
{
}

static void ignore_owner(struct tw_owner *owner UNUSED)
{
}

static bool refuse_message(void *context UNUSED, const struct tw_message *message UNUSED)
{
    return false;
}

static void refuse_diagnostic(void *context UNUSED, const char *text, size_t length)
{
    fail_msg("%.*s", (int)length, text);
}

static void keep_datagram(struct tw_owner *owner UNUSED, const uint8_t *data, size_t length)
{
    evbuffer_add(datagrams, data, length);
}

static struct tw_owner owner = {ignore_owner, ignore_owner, keep_datagram};

static void join(struct wire_settings line, uint64_t seed)
{
    struct tw_mux_user user = {ignore_wake, ignore_session, refuse_message, refuse_diagnostic,
                               NULL};
    pair = pair_create(line, seed);
    datagrams = evbuffer_new();
    for (size_t i = 0; i < 2; i++) {
        muxes[i] = tw_mux_create(&user, &pair->ends[i].status);
        pair_start(pair, i, (struct tw_link_settings){TW_GATEWAY + i, TW_CRC, line.baud},
                   tw_mux_link_user(muxes[i]));
    }
    pair_await(pair, 30 * SECOND, pair_both(pair, TW_UP));
}

static void part(void)
{
    tw_mux_destroy(muxes[0]);
    tw_mux_destroy(muxes[1]);
    evbuffer_free(datagrams);
    pair_destroy(pair);
}

struct channel_pair {
    struct tw_channel *from, *to;
};

static struct channel_pair connect_ends(enum tw_kind kind)
{
    unsigned number = tw_mux_spare(muxes[0]);
    struct channel_pair connection = {tw_mux_open(muxes[0], number, kind, 0),
                                      tw_mux_open(muxes[1], number, kind, 0)};
    connection.from->owner = connection.to->owner = &owner;
    return connection;
}

static size_t arrived(struct channel_pair connection)
{
    return evbuffer_get_length(connection.to->from_line);
}

/* Adds seeded octets, of which one in `rarity` is the escape. */
static void add_octets(struct evbuffer *buffer, uint64_t seed, size_t count, unsigned rarity)
{
    for (struct random random = {seed}; count > 0; count--) {
        uint64_t number = random_next(&random);
        evbuffer_add(buffer, &(uint8_t){(number >> 8) % rarity ? number : TW_ESCAPE}, 1);
    }
}

static void expect_octets(struct evbuffer *buffer, uint64_t seed, size_t count, unsigned rarity)
{
    struct evbuffer *expected = evbuffer_new();
    add_octets(expected, seed, count, rarity);
    assert_true(evbuffer_get_length(buffer) >= count);
    if (count)
        assert_memory_equal(evbuffer_pullup(buffer, count), evbuffer_pullup(expected, -1), count);
    evbuffer_drain(buffer, count);
    evbuffer_free(expected);
}

static void bulk_data_gets_900_of_1200_baud(void **state UNUSED)
{
    join((struct wire_settings){.baud = 1200}, 1);
    struct channel_pair bulk = connect_ends(TW_STREAM);
    add_octets(bulk.from->to_line, 1, 9000, UINT32_MAX);
    pair_await(pair, 100 * SECOND, arrived(bulk) == 9000);
    part();
}

static void a_keystroke_costs_15_octets(void **state UNUSED)
{
    join((struct wire_settings){.baud = 1200}, 1);
    struct channel_pair typing = connect_ends(TW_STREAM);
    for (size_t i = 1; i <= 20; i++) {
        uint64_t before = pair->ends[0].wire.sent + pair->ends[1].wire.sent;
        evbuffer_add(typing.from->to_line, "a", 1);
        pair_run(pair, SECOND);
        assert_int_equal(arrived(typing), i);
        if (i > 1)
            assert_int_equal(pair->ends[0].wire.sent + pair->ends[1].wire.sent - before, 15);
    }
    part();
}

static void a_keystroke_waits_a_few_frames_behind_bulk_data(void **state UNUSED)
{
    join((struct wire_settings){.baud = 9600}, 1);
    struct channel_pair bulk = connect_ends(TW_STREAM);
    struct channel_pair typing = connect_ends(TW_STREAM);
    add_octets(bulk.from->to_line, 1, 15000, 256);
    for (size_t i = 1; i <= 20; i++) {
        pair_run(pair, 333 * MILLISECOND);
        evbuffer_add(typing.from->to_line, "a", 1);
        pair_await(pair, 210 * MILLISECOND, arrived(typing) == i);
    }
    part();
}

static void a_stalled_connection_is_paused_and_the_others_go_on(void **state UNUSED)
{
    join((struct wire_settings){.baud = 115200}, 1);
    struct channel_pair stalled = connect_ends(TW_STREAM);
    struct channel_pair other = connect_ends(TW_STREAM);
    add_octets(stalled.from->to_line, 1, 30000, 256);
    pair_run(pair, 5 * SECOND);
    assert_in_range(arrived(stalled), TW_PAUSE_AT, TW_PAUSE_AT + 256);
    add_octets(other.from->to_line, 2, 5000, 256);
    pair_await(pair, SECOND, arrived(other) == 5000);
    expect_octets(stalled.to->from_line, 1, TW_PAUSE_AT, 256);
    tw_channel_touch(stalled.to);
    pair_await(pair, 5 * SECOND, arrived(stalled) == 30000 - TW_PAUSE_AT);
    part();
}

static void a_number_is_free_after_two_closes_each_way(void **state UNUSED)
{
    join((struct wire_settings){.baud = 9600}, 1);
    struct channel_pair connection = connect_ends(TW_STREAM);
    add_octets(connection.from->to_line, 1, 100, 256);
    tw_channel_end(connection.from);
    pair_await(pair, SECOND, connection.to->closes_received == 1);
    assert_int_equal(arrived(connection), 100);
    evbuffer_add(connection.to->to_line, "late", 4);
    tw_channel_release(connection.to, TW_OK);
    pair_await(pair, SECOND, connection.from->closes_received == TW_CLOSED);
    assert_int_equal(evbuffer_get_length(connection.from->from_line), 4);
    assert_int_equal(tw_mux_spare(muxes[1]), 3);
    tw_channel_release(connection.from, TW_OK);
    pair_await(pair, SECOND, tw_mux_spare(muxes[0]) == 2 && tw_mux_spare(muxes[1]) == 2);
    assert_int_equal(pair->ends[1].status.connections, 0);
    part();
}

static void streams_and_datagrams_come_out_identical(void **state UNUSED)
{
    for (uint64_t seed = 1; seed <= 10; seed++) {
        join((struct wire_settings){115200, 0, 0.001, 0.001, 0.001}, seed);
        struct channel_pair messages = connect_ends(TW_DATAGRAMS);
        struct channel_pair streams[29];
        for (size_t i = 0; i < COUNT_OF(streams); i++) {
            streams[i] = connect_ends(TW_STREAM);
            add_octets(streams[i].from->to_line, seed + i, seed * i, 1 + i);
            add_octets(streams[i].to->to_line, seed * i, 100, 1 + i);
        }
        assert_int_equal(tw_mux_spare(muxes[0]), 0);
        for (size_t i = 0; i < 8; i++) {
            struct evbuffer *datagram = evbuffer_new();
            add_octets(datagram, i, 61 * i, 3);
            tw_channel_send_datagram(messages.from, evbuffer_pullup(datagram, -1), 61 * i);
            evbuffer_free(datagram);
        }
        pair_run(pair, 30 * SECOND);
        assert_int_equal(pair->ends[1].status.packets.received, 8);
        for (size_t i = 0; i < 8; i++)
            expect_octets(datagrams, i, 61 * i, 3);
        for (size_t i = 0; i < COUNT_OF(streams); i++) {
            expect_octets(streams[i].to->from_line, seed + i, seed * i, 1 + i);
            expect_octets(streams[i].from->from_line, seed * i, 100, 1 + i);
            assert_int_equal(arrived(streams[i]), 0);
        }
        part();
    }
}

static void a_request_repeated_at_any_pace_draws_one_long_reply(void **state UNUSED)
{
    static const uint8_t request[60] = {1};
    static const uint8_t reply[2000] = {2};
    for (int64_t pace = 300 * MILLISECOND; pace < 3 * SECOND; pace += 170 * MILLISECOND) {
        join((struct wire_settings){.baud = 1200}, 1);
        struct channel_pair connection = connect_ends(TW_DATAGRAMS);
        connection.from->asks = true;
        uint64_t answered = 0;
        for (int64_t time = 0; time < 60 * SECOND; time += 10 * MILLISECOND) {
            if (time % pace == 0 && !connection.from->octets_received)
                tw_channel_send_datagram(connection.from, request, sizeof request);
            for (; answered < pair->ends[1].status.packets.received; answered++)
                tw_channel_send_datagram(connection.to, reply, sizeof reply);
            pair_run(pair, 10 * MILLISECOND);
        }
        assert_int_equal(connection.from->octets_received, sizeof reply);
        tw_channel_send_datagram(connection.from, request, sizeof request);
        pair_await(pair, 2 * SECOND, pair->ends[1].status.packets.received == answered + 1);
        part();
    }
}

static void a_connection_that_its_owner_has_left_can_be_dropped(void **state UNUSED)
{
    join((struct wire_settings){.baud = 1200}, 1);
    struct channel_pair connection = connect_ends(TW_STREAM);
    add_octets(connection.from->to_line, 1, 9000, 256);
    tw_channel_release(connection.from, TW_OK);
    pair_run(pair, SECOND);
    tw_channel_drop(connection.from);
    pair_await(pair, 2 * SECOND, connection.to->closes_received == TW_CLOSED);
    assert_true(connection.to->broken);
    assert_in_range(arrived(connection), 1, 250);
    part();
}

static void an_end_that_ignores_a_pause_or_never_listens_is_bounded(void **state UNUSED)
{
    static const uint8_t data[1024];
    join((struct wire_settings){.baud = 9600}, 1);
    struct tw_link_user *user = tw_mux_link_user(muxes[1]);
    struct channel_pair connection = connect_ends(TW_STREAM);
    user->deliver(user, (const uint8_t *)"z\x02", 2);
    for (int i = 0; i < 300; i++)
        assert_true(user->deliver(user, data, sizeof data));
    assert_true(connection.to->broken);
    assert_int_equal(arrived(connection), TW_OVERRUN_AT);
    int requests = 0;
    while (user->deliver(user, (const uint8_t *)"z\xfd\x01\x02", 4))
        assert_true(++requests < 100000);
    part();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bulk_data_gets_900_of_1200_baud),
        cmocka_unit_test(a_keystroke_costs_15_octets),
        cmocka_unit_test(a_keystroke_waits_a_few_frames_behind_bulk_data),
        cmocka_unit_test(a_stalled_connection_is_paused_and_the_others_go_on),
        cmocka_unit_test(a_number_is_free_after_two_closes_each_way),
        cmocka_unit_test(streams_and_datagrams_come_out_identical),
        cmocka_unit_test(a_request_repeated_at_any_pace_draws_one_long_reply),
        cmocka_unit_test(a_connection_that_its_owner_has_left_can_be_dropped),
        cmocka_unit_test(an_end_that_ignores_a_pause_or_never_listens_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
