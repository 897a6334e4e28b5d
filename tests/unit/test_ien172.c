/* Both ends of IEN 172 on simulated time. */
#include "tests/unit/unit.h"

#include "tests/unit/fake_traf.h"
#include "traf/ien172/dialog.h"
#include "traf/ien172/user.h"

struct pipe {
    uint8_t octets[65536];
    size_t length;
};

static struct {
    struct dialog_host host;
    struct dialog dialog;
    struct user user;
    struct pipe to_user, to_server;
    struct ien172_message heard;
    bool asked;
    int hang_ups;
} rig;

static void put(void *context, const uint8_t *octets, size_t length)
{
    struct pipe *pipe = context;
    memcpy(pipe->octets + pipe->length, octets, length);
    pipe->length += length;
}

static void hang_up(void *context UNUSED)
{
    rig.hang_ups++;
}

static void hear(void *context UNUSED, const struct ien172_message *message,
                 const struct user_job *job UNUSED, bool asked)
{
    rig.heard = *message;
    rig.asked = asked;
}

static int set_up(void **state UNUSED)
{
    memset(&rig, 0, sizeof rig);
    rig.dialog.host = &rig.host;
    rig.dialog.send = rig.user.send = put;
    rig.dialog.hang_up = hang_up;
    rig.dialog.context = &rig.to_user;
    rig.user.hear = hear;
    rig.user.context = &rig.to_server;
    user_start(&rig.user, 0);
    return !dialog_open(&rig.dialog, "a test", 0);
}

static int tear_down(void **state UNUSED)
{
    dialog_close(&rig.dialog, NULL);
    user_clear(&rig.user);
    return rig.hang_ups != 1 || rig.host.jobs != 0;
}

static void deliver(int64_t now)
{
    while (rig.to_server.length || rig.to_user.length) {
        for (size_t at = 0; at < rig.to_server.length;)
            at += dialog_receive(&rig.dialog, rig.to_server.octets + at, rig.to_server.length - at,
                                 now);
        rig.to_server.length = 0;
        for (size_t at = 0; at < rig.to_user.length;)
            at += user_receive(&rig.user, rig.to_user.octets + at, rig.to_user.length - at, now);
        rig.to_user.length = 0;
    }
}

static void ask(enum ien172_opcode opcode, uint8_t job)
{
    user_ask(&rig.user, &(struct ien172_message){.opcode = opcode, .job = job});
    deliver(0);
}

static void start_job(void)
{
    ask(IEN172_START_SESSION, 0);
    user_assign(&rig.user, "probe", &(struct ien172_block){.options = IEN172_OPTION_ECHO_DELAY});
    deliver(0);
    ask(IEN172_START_JOB, rig.heard.job);
}

/* Follows the server's deadlines while `meanwhile` is all that it hears. Returns when it closed. */
static int64_t run_until_closed(const char *meanwhile, size_t length)
{
    int64_t now = 0;
    for (int64_t next; (next = dialog_tick(&rig.dialog, now)) != CLOCK_NEVER; now = next) {
        assert_in_range(next, now + 1, 1000 * SECOND);
        dialog_receive(&rig.dialog, (const uint8_t *)meanwhile, length, now);
    }
    return now;
}

static void silence_brings_s16_after_two_minutes(void **state UNUSED)
{
    static const char expected[] =
        "\0\1\0\2\0\3\x96\0\x27\0Echo request timeout, connection closed";
    start_job();
    assert_int_equal(dialog_tick(&rig.dialog, 30 * SECOND - 1), 30 * SECOND);
    assert_int_equal(rig.to_user.length, 0);
    assert_int_equal(run_until_closed("\x0d half a message", 16), 120 * SECOND);
    assert_int_equal(rig.to_user.length, sizeof expected);
    assert_memory_equal(rig.to_user.octets, expected, sizeof expected);
    assert_int_equal(rig.hang_ups, 1);
    assert_int_equal(rig.host.jobs, 0);
}

static void a_wrong_echo_is_no_answer(void **state UNUSED)
{
    assert_int_equal(run_until_closed("\1\x63", 2), 150 * SECOND);
}

static void both_ends_keep_a_session_for_a_day(void **state UNUSED)
{
    for (int64_t now = 30 * SECOND; now < 24 * 3600 * SECOND; now += 30 * SECOND) {
        assert_int_equal(dialog_tick(&rig.dialog, now), now + 30 * SECOND);
        assert_int_equal(user_tick(&rig.user, now), now + 30 * SECOND);
        assert_int_equal(rig.to_user.length + rig.to_server.length, 4);
        deliver(now + SECOND);
    }
    assert_int_equal(rig.hang_ups, 0);
}

static void answers_may_come_late(void **state UNUSED)
{
    for (int64_t now = 30 * SECOND; now < 3600 * SECOND; now += 30 * SECOND) {
        dialog_tick(&rig.dialog, now);
        if (now % (90 * SECOND) == 0)
            deliver(now);
    }
    assert_int_equal(rig.hang_ups, 0);
}

static void the_user_gives_up_a_silent_server(void **state UNUSED)
{
    int64_t now = 0;
    for (int64_t next; (next = user_tick(&rig.user, now)) != CLOCK_NEVER;)
        now = next;
    assert_int_equal(now, 120 * SECOND);
    assert_memory_equal(rig.to_server.octets, "\0\1\0\2\0\3", 6);
}

static void each_job_error_reaches_the_user(void **state UNUSED)
{
    for (enum traf_code code = TRAF_J1; code <= TRAF_J6; code++) {
        start_job();
        const struct user_job *job = rig.user.jobs[rig.heard.job];
        assert_true(rig.asked && user_job_runs(job));
        fake_job_finish(rig.dialog.jobs[rig.heard.job], code);
        deliver(0);
        assert_false(rig.asked || user_job_runs(job));
        assert_string_equal(job->error, traf_code_words(code));
    }
    start_job();
    ask(IEN172_ABORT_SESSION, 0);
    assert_null(rig.user.jobs[1]);
    assert_int_equal(rig.host.jobs + rig.user.awaited_count, 0);
}

static void all_users_share_one_limit_on_jobs(void **state UNUSED)
{
    rig.host.jobs = DIALOG_JOBS_MAX;
    user_assign(&rig.user, "probe", &(struct ien172_block){.options = IEN172_OPTION_ECHO_DELAY});
    deliver(0);
    assert_string_equal(rig.heard.text, "No new jobs currently available");
    rig.host.jobs = 0;
}

static void a_user_takes_the_message_bit_on_any_opcode(void **state UNUSED)
{
    static const uint8_t octets[] = "\x4d\x07\0\0\2hi\0\x4e\x07\2go\0\x46\5\0\0\0\2ok";
    put(&rig.to_user, octets, sizeof octets);
    deliver(0);
    assert_true(user_job_runs(rig.user.jobs[7]));
    assert_int_equal(rig.user.session.word, 5);
    assert_string_equal(rig.heard.text, "ok");
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(silence_brings_s16_after_two_minutes),
        TEST(a_wrong_echo_is_no_answer),
        TEST(both_ends_keep_a_session_for_a_day),
        TEST(answers_may_come_late),
        TEST(the_user_gives_up_a_silent_server),
        TEST(each_job_error_reaches_the_user),
        TEST(all_users_share_one_limit_on_jobs),
        TEST(a_user_takes_the_message_bit_on_any_opcode),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
