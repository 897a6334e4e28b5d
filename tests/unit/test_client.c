#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/random.h"
#include "hemp/client/inbox.h"
#include "hemp/client/notation.h"
#include "hemp/client/retry.h"
#include "hemp/client/secret.h"
#include "tests/unit/unit.h"

#define NOW_MS INT64_C(1800000000000)

static void assert_compiles(const char *text, const char *hex)
{
    struct catalog catalog = {0};
    struct program program = {0};
    struct hemp_error error;
    char found[256];
    assert_true(notation_compile(text, &catalog, &program, &error));
    assert_string_equal(text_hex(found, program.data.data, program.data.length), hex);
    program_release(&program);
}

static void text_becomes_the_documented_octets(void **state UNUSED)
{
    assert_compiles("system{name} GET", "a1028100410101");
    assert_compiles(" system { name ( ) }\nget", "a1028100410101");
    assert_compiles("[1]{[1]} GET", "a1028100410101");
    assert_compiles("traf BEGIN jobs BEGIN job{id(1)} job{command(start)} SET-MATCH END END",
                    "a300410102a200410102a103810101a103840101410109410103410103");
    assert_compiles("[9] BEGIN 0 300 GET-RANGE [200](00ff) SET",
                    "89004101020201000202012c4101079f81480200ff410108");
}

static void a_mistake_has_its_column(void **state UNUSED)
{
    static const struct {
        const char *text;
        size_t column;
        const char *words;
    } cases[] = {
        {"", 1, "empty"},
        {"system{nmae} GET", 8, "did you mean \"name\""},
        {"system{name GET", 13, "is a } missing"},
        {"system{name", 7, "not closed"},
        {"system{name(\"a} GET", 13, "quote is not closed"},
        {"system{name(a} GET", 12, "( is not closed"},
        {"system{name(\"\\q\")} SET", 14, "escapes"},
        {"system{uptime(soon)} SET", 15, "soon"},
        {"system{name{}} GET", 12, "single value"},
        {"system(1) GET", 8, "holds other objects"},
        {"system{name}} GET", 13, "unexpected }"},
        {"system GTE", 8, "\"GET\""},
        {"system", 7, "must follow"},
        {"GET END", 5, "no BEGIN"},
        {"traf BEGIN jobs BEGIN id GET", 23, "write job{...}"},
        {"traf{jobs{job{state(busy)}}} GET", 21, "defined, started"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct catalog catalog = {0};
        struct program program = {0};
        struct hemp_error error;
        assert_false(notation_compile(cases[i].text, &catalog, &program, &error));
        if (error.column != cases[i].column || !strstr(error.text, cases[i].words))
            fail_msg("%s: column %zu: %s", cases[i].text, error.column, error.text);
        program_release(&program);
    }
}

static void any_quoted_text_comes_back(void **state UNUSED)
{
    static const char *const pieces[] = {"\"", "\\", ")", "}", " ", "x41", "\n", "\033", "é", "a"};
    struct random random = {1022};
    for (int round = 0; round < 500; round++) {
        char text[64] = "";
        char query[512];
        for (uint32_t left = random_between(&random, 0, 12); left; left--)
            text_copy(strchr(text, 0), 4, pieces[random_between(&random, 0, COUNT_OF(pieces) - 1)]);
        char *quoted = hemp_quote(text);
        snprintf(query, sizeof query, "system{name(%s)} SET", quoted);
        free(quoted);

        struct catalog catalog = {0};
        struct program program = {0};
        struct hemp_error error;
        assert_true(notation_compile(query, &catalog, &program, &error));
        assert_int_equal(program.data.data[3], strlen(text));
        assert_memory_equal(program.data.data + 4, text, strlen(text));
        program_release(&program);
    }
}

static struct seal_key key = {.name = "noc", .secret = {1}};
static const struct hemp_secret keys = {.key_count = 1, .keys = &key};

/* Returns the event, or NULL with the error set. */
static const struct hemp_event *deliver(struct inbox *inbox, const struct ber_writer *message,
                                        uint16_t port, int64_t now_ms, struct hemp_error *error)
{
    uint8_t copy[512];
    struct address from;
    assert_true(address_from_host("192.0.2.1", port, &from));
    return inbox_take(inbox, memcpy(copy, message->data, message->length), message->length, &from,
                      now_ms, error);
}

static void write_event(struct ber_writer *message, int64_t id, int64_t time_ms,
                        const struct seal_key *seal)
{
    message_begin(message, &(struct message_head){.type = MESSAGE_EVENT, .id = id});
    wire_put_event(message, &(struct wire_event){.code = id != 0, .time_ms = time_ms});
    message_end(message, seal, time_ms);
}

static void a_seal_is_taken_once_whatever_the_clock_does(void **state UNUSED)
{
    struct inbox *inbox = inbox_new(&keys);
    struct ber_writer first = {0};
    struct ber_writer second = {0};
    struct hemp_error error;
    const int64_t later = NOW_MS + 2 * SEAL_WINDOW_MS;
    write_event(&first, 1, NOW_MS, &key);
    write_event(&second, 2, later, &key);

    assert_null(deliver(inbox, &second, 1, NOW_MS, &error));
    assert_non_null(strstr(error.text, "120 s off"));
    assert_non_null(deliver(inbox, &first, 1, NOW_MS, &error));
    assert_null(deliver(inbox, &first, 2, NOW_MS + SEAL_WINDOW_MS, &error));
    assert_non_null(strstr(error.text, "replay of an earlier"));
    assert_non_null(deliver(inbox, &second, 1, later, &error));
    assert_null(deliver(inbox, &first, 1, NOW_MS, &error)); /* the clock was set back */
    assert_non_null(strstr(error.text, "replay of an earlier"));

    ber_writer_release(&first);
    ber_writer_release(&second);
    inbox_free(inbox);
}

static void gaps_are_found_across_restarts(void **state UNUSED)
{
    static const struct {
        uint16_t port;
        int64_t id, time_ms, missed, first_missed;
    } steps[] = {
        {1, 5, 50, 0, 0},                                       /* the monitor came late */
        {1, 6, 60, 0, 0},  {1, 9, 90, 2, 7},  {1, 8, 80, 0, 0}, /* overtaken */
        {1, 10, 99, 0, 0}, {2, 0, 200, 0, 0},                   /* a restart */
        {2, 2, 220, 1, 1}, {3, 1, 300, 1, 0}, /* one whose reboot event was lost */
    };
    struct inbox *inbox = inbox_new(NULL);
    struct ber_writer message = {0};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        struct hemp_error error;
        write_event(&message, steps[i].id, steps[i].time_ms, NULL);
        const struct hemp_event *event = deliver(inbox, &message, steps[i].port, NOW_MS, &error);
        assert_non_null(event);
        assert_int_equal(event->missed, steps[i].missed);
        assert_int_equal(event->first_missed, steps[i].first_missed);
    }
    ber_writer_release(&message);
    inbox_free(inbox);
}

/* How often a request is repeated on a path that takes that long. */
static int repeats_of(struct retry *retry, int64_t round_trip)
{
    int repeats = 0;
    int64_t wait = retry_first_wait(retry, 30 * SECOND);
    for (int64_t at = wait; at < round_trip; at += wait, repeats++)
        wait *= 2;
    if (repeats)
        retry_back_off(retry, wait);
    else
        retry_measure(retry, round_trip);
    return repeats;
}

static void repeats_follow_the_path(void **state UNUSED)
{
    struct retry retry = {0};
    assert_int_equal(retry_first_wait(&retry, SECOND), 300 * MILLISECOND);
    assert_int_equal(retry_first_wait(&retry, 3600 * SECOND), 8 * SECOND);
    assert_int_equal(repeats_of(&retry, 6 * SECOND), 2);
    for (int i = 0; i < 50; i++)
        assert_int_equal(repeats_of(&retry, 6 * SECOND + i % 10 * 20 * MILLISECOND), 0);
    assert_int_equal(retry_first_wait(&retry, 4 * SECOND), 2 * SECOND);
    for (int i = 0; i < 100; i++)
        assert_int_equal(repeats_of(&retry, MILLISECOND), 0);
    assert_in_range(retry_first_wait(&retry, 30 * SECOND), 300 * MILLISECOND, 310 * MILLISECOND);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_becomes_the_documented_octets),
        cmocka_unit_test(a_mistake_has_its_column),
        cmocka_unit_test(any_quoted_text_comes_back),
        cmocka_unit_test(a_seal_is_taken_once_whatever_the_clock_does),
        cmocka_unit_test(gaps_are_found_across_restarts),
        cmocka_unit_test(repeats_follow_the_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
