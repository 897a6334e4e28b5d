/* The link protocol, on simulated time. */
#include "tests/unit/unit.h"

#include <sys/param.h>

#include "tests/line/pair.h"

#define MEGABYTE 1000000

/* Sends a known series of octets from the start of each session, and checks what it receives. */
struct talker {
    struct tw_link_user user;
    size_t goal, sent, received, wrong;
    unsigned sessions;
};

static uint8_t octet_at(size_t position)
{
    return (uint8_t)random_next(&(struct random){position});
}

static size_t pull(struct tw_link_user *user, uint8_t *data, size_t size)
{
    struct talker *talker = (struct talker *)user;
    size_t count = MIN(size, talker->goal - talker->sent);
    for (size_t i = 0; i < count; i++)
        data[i] = octet_at(talker->sent++);
    return count;
}

static bool deliver(struct tw_link_user *user, const uint8_t *data, size_t length)
{
    struct talker *talker = (struct talker *)user;
    for (size_t i = 0; i < length; i++)
        talker->wrong += data[i] != octet_at(talker->received++);
    return true;
}

static void session(struct tw_link_user *user, bool open)
{
    struct talker *talker = (struct talker *)user;
    talker->sent = talker->received = 0;
    talker->sessions += open;
}

static struct talker talkers[2];

static void start_as(struct pair *pair, size_t side, struct tw_link_settings settings, size_t goal)
{
    talkers[side] = (struct talker){.user = {pull, deliver, session}, .goal = goal};
    pair_start(pair, side, settings, &talkers[side].user);
}

static void start(struct pair *pair, size_t side, size_t goal)
{
    uint32_t baud = pair->ends[side].wire.settings.baud;
    start_as(pair, side, (struct tw_link_settings){TW_IP2, TW_CRC, baud}, goal);
}

static struct pair *talk(struct wire_settings line, uint64_t seed, size_t forth, size_t back)
{
    struct pair *pair = pair_create(line, seed);
    start(pair, 0, forth);
    start(pair, 1, back);
    return pair;
}

/* Waits for all to arrive, and returns the share of the line that the first end's data took. */
static double finish(struct pair *pair)
{
    int64_t began = pair->now;
    pair_await(pair, 3600 * SECOND,
               talkers[1].received == talkers[0].goal && talkers[0].received == talkers[1].goal);
    assert_int_equal(talkers[0].wrong + talkers[1].wrong, 0);
    double capacity = (double)(pair->now - began) / SECOND * pair->ends[0].wire.settings.baud / 10;
    pair_destroy(pair);
    return (double)talkers[0].goal / capacity;
}

static void frames_have_the_memos_form(void **state UNUSED)
{
    uint8_t octets[TW_FRAME_MAX];
    struct writer out = writer_of(octets, sizeof octets);
    struct tw_frame frame = {3, 9, TW_LACK, 0, (const uint8_t *)"ad", 2};
    tw_frame_write(&out, TW_XOR, &frame);
    assert_int_equal(out.at, 6);
    assert_memory_equal(octets, "\xff\x39\x14\x61\x64\xd7", 6);

    frame = (struct tw_frame){.data = (const uint8_t[32]){0}, .length = 32};
    out = writer_of(octets, sizeof octets);
    tw_frame_write(&out, TW_CRC, &frame);
    assert_int_equal(octets[2], 0);
    assert_int_equal(tw_frame_read(octets, out.at - 1, TW_CRC, &frame), TW_FRAME_SHORT);
    assert_int_equal(tw_frame_read(octets, out.at, TW_CRC, &frame), TW_FRAME_GOOD);
    assert_int_equal(frame.length, 32);
    octets[20] ^= 1;
    assert_int_equal(tw_frame_read(octets, out.at, TW_CRC, &frame), TW_FRAME_BAD);
}

static void a_clean_line_is_kept_full_at_any_speed(void **state UNUSED)
{
    static const uint32_t bauds[] = {110, 1200, 9600, 115200};
    for (size_t i = 0; i < COUNT_OF(bauds); i++) {
        assert_true(finish(talk((struct wire_settings){.baud = bauds[i]}, i, 8000, 0)) > 0.80);
        assert_true(finish(talk((struct wire_settings){.baud = bauds[i]}, i, 8000, 8000)) > 0.75);
    }
}

static void a_long_delay_is_learnt(void **state UNUSED)
{
    struct pair *pair = talk((struct wire_settings){.baud = 9600, .delay = SECOND}, 1, 8000, 0);
    pair_await(pair, 300 * SECOND, talkers[1].received == 8000);
    assert_in_range(pair->ends[0].status.link.timeouts, 0, 4);
    assert_int_equal(talkers[0].sessions, 1);
    finish(pair);
}

static void a_wrong_baud_setting_does_not_stop_it(void **state UNUSED)
{
    struct pair *pair = pair_create((struct wire_settings){.baud = 1200}, 1);
    start_as(pair, 0, (struct tw_link_settings){TW_IP2, TW_CRC, 115200}, 20000);
    start_as(pair, 1, (struct tw_link_settings){TW_IP2, TW_CRC, 115200}, 0);
    assert_true(finish(pair) > 0.6);
    pair = pair_create((struct wire_settings){.baud = 115200}, 1);
    start_as(pair, 0, (struct tw_link_settings){TW_IP2, TW_CRC, 1200}, 20000);
    start_as(pair, 1, (struct tw_link_settings){TW_IP2, TW_CRC, 1200}, 0);
    assert_true(finish(pair) > 0.6);
}

static void a_noisy_megabyte_arrives_intact(void **state UNUSED)
{
    struct wire_settings line = {.baud = 9600, .damage = 0.001, .drop = 0.001};
    assert_true(finish(talk(line, 914, MEGABYTE, 0)) > 0.62);
}

static void any_noise_in_both_directions_is_survived(void **state UNUSED)
{
    for (uint64_t seed = 0; seed < 30; seed++) {
        double chance = 0.0002 * (double)(seed + 1);
        struct wire_settings line = {38400, (int64_t)seed % 4 * 20 * MILLISECOND, chance, chance,
                                     chance};
        finish(talk(line, seed, 3000, seed * 100));
        assert_int_equal(talkers[0].sessions, 1);
    }
}

static void the_xor_check_recovers_but_lets_damage_through(void **state UNUSED)
{
    struct pair *pair = pair_create((struct wire_settings){.baud = 115200, .damage = 0.02}, 3);
    start_as(pair, 0, (struct tw_link_settings){TW_IP2, TW_XOR, 115200}, MEGABYTE);
    start_as(pair, 1, (struct tw_link_settings){TW_IP2, TW_XOR, 115200}, 0);
    pair_await(pair, 3600 * SECOND, talkers[1].wrong > 0);
    pair->ends[0].wire.settings.damage = pair->ends[1].wire.settings.damage = 0;
    size_t before = talkers[1].received;
    pair_await(pair, 60 * SECOND, talkers[1].received > before + 10000);
    pair_destroy(pair);
}

static void unplug(struct pair *pair, bool unplugged)
{
    pair->ends[0].wire.unplugged = pair->ends[1].wire.unplugged = unplugged;
}

static void an_unplugged_cable_loses_nothing(void **state UNUSED)
{
    struct pair *pair = talk((struct wire_settings){.baud = 9600}, 1, 9000, 0);
    pair_run(pair, 3 * SECOND);
    unplug(pair, true);
    pair_await(pair, TW_SILENCE + 2 * SECOND, pair_both(pair, TW_SILENT));
    assert_contains(pair->ends[0].status.problem.text, "check the cable");
    pair_run(pair, 200 * SECOND);
    unplug(pair, false);
    pair_await(pair, 4 * SECOND, pair_both(pair, TW_UP));
    finish(pair);
    assert_int_equal(talkers[0].sessions + talkers[1].sessions, 2);
}

static void an_idle_link_stays_up_and_a_long_silence_ends_it(void **state UNUSED)
{
    struct pair *pair = talk((struct wire_settings){.baud = 1200}, 1, 0, 0);
    pair_run(pair, 600 * SECOND);
    assert_true(pair_both(pair, TW_UP));
    assert_in_range(pair->ends[0].wire.sent, 0, 1500);
    unplug(pair, true);
    pair_await(pair, TW_SESSION_KEPT + 20 * SECOND, pair_both(pair, TW_STARTING));
    unplug(pair, false);
    pair_await(pair, 3 * SECOND, pair_both(pair, TW_UP));
    assert_int_equal(talkers[0].sessions, 2);
    pair_destroy(pair);
}

static void a_line_cut_one_way_is_noticed_by_the_sender(void **state UNUSED)
{
    struct pair *pair = talk((struct wire_settings){.baud = 9600}, 1, 9000, 0);
    pair_run(pair, SECOND);
    pair->ends[0].wire.unplugged = true;
    pair_await(pair, TW_SILENCE + 2 * SECOND, pair_both(pair, TW_SILENT));
    unplug(pair, false);
    finish(pair);
}

static void either_end_may_restart_at_any_moment(void **state UNUSED)
{
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct wire_settings line = {9600, (int64_t)seed % 3 * 100 * MILLISECOND, 0.002, 0, 0};
        struct pair *pair = talk(line, seed, 300, 300);
        for (int i = 0; i < 4; i++) {
            pair_run(pair, random_between(&pair->random, 0, 600) * MILLISECOND);
            start(pair, random_between(&pair->random, 0, 1), 300);
        }
        pair_run(pair, 3 * SECOND);
        pair_await(pair, 60 * SECOND,
                   pair_both(pair, TW_UP) && talkers[0].received == 300 &&
                       talkers[1].received == 300);
        assert_int_equal(talkers[0].wrong + talkers[1].wrong, 0);
        pair_destroy(pair);
    }
}

static void expect_mismatch(struct tw_link_settings a, struct tw_link_settings b, const char *text)
{
    for (uint64_t seed = 0; seed < 40; seed++) {
        struct pair *pair = pair_create((struct wire_settings){.baud = 9600}, seed);
        start_as(pair, 0, a, 10);
        start_as(pair, 1, b, 10);
        pair_await(pair, 3 * SECOND, pair_both(pair, TW_MISMATCH));
        assert_contains(pair->ends[0].status.problem.text, text);
        assert_int_equal(talkers[0].sessions + talkers[1].sessions, 0);
        start_as(pair, 1, (struct tw_link_settings){TW_GATEWAY, a.check, 9600}, 10);
        start_as(pair, 0, (struct tw_link_settings){TW_CLIENT, a.check, 9600}, 10);
        finish(pair);
    }
}

static void different_settings_are_named_at_both_ends(void **state UNUSED)
{
    for (enum tw_role role = TW_IP1; role <= TW_CLIENT; role++)
        expect_mismatch((struct tw_link_settings){role, TW_CRC, 9600},
                        (struct tw_link_settings){TW_IP2, TW_XOR, 9600},
                        "this end has --check crc and the other --check xor");
    expect_mismatch((struct tw_link_settings){TW_IP1, TW_CRC, 9600},
                    (struct tw_link_settings){TW_IP2, TW_CRC, 9600},
                    "\"ip --mode 1\" and the other \"ip --mode 2\"");
    expect_mismatch((struct tw_link_settings){TW_CLIENT, TW_XOR, 9600},
                    (struct tw_link_settings){TW_CLIENT, TW_XOR, 9600}, "run \"gateway\" there");
}

static void an_end_that_returns_with_other_settings_is_noticed(void **state UNUSED)
{
    struct pair *pair = talk((struct wire_settings){.baud = 9600}, 1, 100, 100);
    pair_await(pair, SECOND, pair_both(pair, TW_UP));
    start_as(pair, 1, (struct tw_link_settings){TW_IP2, TW_XOR, 9600}, 100);
    pair_await(pair, 5 * SECOND, pair_both(pair, TW_MISMATCH));
    start(pair, 1, 100);
    finish(pair);
}

static void an_echo_or_noise_is_no_peer(void **state UNUSED)
{
    for (uint64_t seed = 0; seed < 50; seed++) {
        struct pair *pair = pair_create((struct wire_settings){.baud = 9600}, seed);
        pair->looped = true;
        start(pair, 0, 10);
        pair_run(pair, 20 * SECOND);
        assert_int_equal(talkers[0].sessions, 0);
        assert_contains(pair->ends[0].status.problem.text, "echoes");
        pair_destroy(pair);
    }
    struct pair *pair = talk((struct wire_settings){.baud = 9600, .damage = 1}, 1, 10, 10);
    pair_run(pair, 5 * SECOND);
    assert_contains(pair->ends[0].status.problem.text, "--baud 9600");
    pair_destroy(pair);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_have_the_memos_form),
        cmocka_unit_test(a_clean_line_is_kept_full_at_any_speed),
        cmocka_unit_test(a_long_delay_is_learnt),
        cmocka_unit_test(a_wrong_baud_setting_does_not_stop_it),
        cmocka_unit_test(a_noisy_megabyte_arrives_intact),
        cmocka_unit_test(any_noise_in_both_directions_is_survived),
        cmocka_unit_test(the_xor_check_recovers_but_lets_damage_through),
        cmocka_unit_test(an_unplugged_cable_loses_nothing),
        cmocka_unit_test(an_idle_link_stays_up_and_a_long_silence_ends_it),
        cmocka_unit_test(a_line_cut_one_way_is_noticed_by_the_sender),
        cmocka_unit_test(either_end_may_restart_at_any_moment),
        cmocka_unit_test(different_settings_are_named_at_both_ends),
        cmocka_unit_test(an_end_that_returns_with_other_settings_is_noticed),
        cmocka_unit_test(an_echo_or_noise_is_no_peer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
