/* The reflectors' logic on simulated time. */
#include "tests/unit/unit.h"

#include <stdlib.h>

#include "base/bytes.h"
#include "base/random.h"
#include "traf/reflect/loop_guard.h"
#include "traf/reflect/stamp_sessions.h"

#define IN_2026 (INT64_C(1767225600) * SECOND)
#define IN_2040 (INT64_C(2208988800) * SECOND)

static struct address peer_at(uint16_t port)
{
    struct address peer;
    address_from_host("192.0.2.1", port, &peer);
    return peer;
}

static void stamp_times_return_to_the_nanosecond(void **state UNUSED)
{
    struct random random = {1};
    for (int i = 0; i < 10000; i++) {
        uint8_t packet[STAMP_SIZE];
        int64_t now = (i % 2 ? IN_2026 : IN_2040) + random_between(&random, 0, UINT32_MAX);
        struct stamp_request request = {i, now, {i % 3, random_between(&random, 1, UINT32_MAX)}, i};
        struct stamp_reply reply = {.sequence = 7, .received = now + 5, .sent = now + 9};
        stamp_request_write(packet, &request);
        assert_false(stamp_is_reply(packet, sizeof packet));
        assert_true(stamp_request_read(packet, sizeof packet, &reply.request));
        stamp_reflect(packet, &reply);
        assert_true(stamp_is_reply(packet, sizeof packet));
        assert_true(stamp_reply_read(packet, STAMP_REPLY_MIN, &reply));
        assert_int_equal(reply.request.sent, now);
        assert_int_equal(reply.received, now + 5);
        assert_int_equal(reply.sent, now + 9);
        assert_int_equal(reply.request.session, i);
        assert_int_equal(reply.request.clock.synchronized, request.clock.synchronized);
        assert_in_range(reply.request.clock.error, request.clock.error, request.clock.error * 1.01);
    }
}

static void a_reply_may_end_before_the_ttl(void **state UNUSED)
{
    uint8_t packet[STAMP_SIZE];
    struct stamp_reply reply = {.received = IN_2026 + 5, .sent = IN_2026 + 9, .ttl = 61};
    stamp_request_write(packet, &(struct stamp_request){.sequence = 12, .sent = IN_2026});
    stamp_reflect(packet, &reply);
    for (size_t length = STAMP_SIZE; length >= 38; length--) {
        memset(packet + length, 0xff, sizeof packet - length);
        assert_true(stamp_is_reply(packet, length));
        assert_true(stamp_reply_read(packet, length, &reply));
        assert_int_equal(reply.request.sequence, 12);
        assert_int_equal(reply.ttl, length > 40 ? 61 : 0);
    }
    assert_false(stamp_is_reply(packet, 37));
    assert_false(stamp_reply_read(packet, 37, &reply));
}

static void ptp_time_becomes_utc(void **state UNUSED)
{
    uint8_t packet[STAMP_SIZE] = {[12] = 0x40, [13] = 1};
    struct stamp_reply reply;
    store_be(packet + 4, 4, IN_2026 / SECOND + 37);
    store_be(packet + 8, 4, 123);
    assert_true(stamp_reply_read(packet, sizeof packet, &reply));
    assert_int_equal(reply.sent, IN_2026 + 123);
}

static void ordinary_payloads_are_not_stamp_replies(void **state UNUSED)
{
    uint8_t packet[64];
    for (uint32_t number = 0; number < 70000; number++) {
        struct writer writer = writer_of(packet, sizeof packet);
        while (!writer.failed)
            writer_le(&writer, 4, number);
        assert_false(stamp_is_reply(packet, sizeof packet));
    }
}

static void stamp_sessions_expire_and_a_flood_displaces_none(void **state UNUSED)
{
    struct stamp_sessions *sessions = alloc_zero(1, sizeof *sessions);
    struct net_path path = {.peer = peer_at(5000), .local = peer_at(0)};
    struct net_path other = path;
    struct stamp_request request = {.sequence = 900};
    size_t stateless = 0;
    assert_int_equal(stamp_sessions_count(sessions, &path, &request, 1), 0);
    for (uint32_t i = 0; i < 200000; i++) {
        other.peer.v4.sin_addr.s_addr = i;
        stateless += stamp_sessions_count(sessions, &other, &request, 2) == request.sequence;
        assert_true(i > 15000 || !stateless);
    }
    assert_in_range(stateless, 200000 - STAMP_SESSION_SETS * STAMP_SESSION_WAYS, 140000);
    assert_int_equal(stamp_sessions_count(sessions, &path, &request, 3), 1);
    assert_int_equal(stamp_sessions_count(sessions, &path, &request, 3 + STAMP_SESSION_IDLE), 0);
    free(sessions);
}

static void only_a_repeating_peer_is_challenged_and_only_a_service_blocked(void **state UNUSED)
{
    static struct loop_guard guard;
    struct address peer = peer_at(5000);
    const uint8_t same[] = "same";
    int64_t now = SECOND;
    int challenges = 0;
    for (uint32_t i = 0; i < 100000; i++, now += MILLISECOND)
        assert_int_equal(loop_guard_check(&guard, &peer, (uint8_t *)&i, sizeof i, now),
                         LOOP_GUARD_ECHO);
    assert_false(loop_guard_confirm(&guard, &peer, same, sizeof same, now));
    for (uint32_t i = 0; i < 100000; i++, now += MILLISECOND) {
        enum loop_guard_action action = loop_guard_check(&guard, &peer, same, sizeof same, now);
        assert_int_not_equal(action, LOOP_GUARD_IGNORE);
        challenges += action == LOOP_GUARD_CHALLENGE;
    }
    assert_int_equal(challenges, 5);
    assert_false(loop_guard_confirm(&guard, &peer, same, 1, now));
    assert_true(loop_guard_confirm(&guard, &peer, same, sizeof same, now));
    assert_int_equal(loop_guard_check(&guard, &peer, same, 1, now + 4 * SECOND), LOOP_GUARD_IGNORE);
    assert_int_equal(loop_guard_check(&guard, &peer, same, 1, now + 5 * SECOND), LOOP_GUARD_ECHO);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stamp_times_return_to_the_nanosecond),
        cmocka_unit_test(a_reply_may_end_before_the_ttl),
        cmocka_unit_test(ptp_time_becomes_utc),
        cmocka_unit_test(ordinary_payloads_are_not_stamp_replies),
        cmocka_unit_test(stamp_sessions_expire_and_a_flood_displaces_none),
        cmocka_unit_test(only_a_repeating_peer_is_challenged_and_only_a_service_blocked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
