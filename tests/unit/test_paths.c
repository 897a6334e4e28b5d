/* When a trace calls a path new, and the score of a call. */
#include <math.h>

#include "tests/unit/unit.h"
#include "traf/job/known_routers.h"
#include "traf/stats/voice.h"

/* `sweeps` has a word for each, with a letter for the router at each TTL, or a dash for silence.
 * Returns a character for each: the TTL of its change, or a dot. The first run has `first_run`. */
static const char *changes(uint16_t flows, uint32_t first_run, const char *sweeps)
{
    static char told[64];
    struct known_routers known = {.flows = flows};
    memset(told, 0, sizeof told);
    known_routers_learn(&known);
    for (const char *at = sweeps; *at; at += *at == ' ', known.sweep++) {
        if (known.sweep == first_run)
            known_routers_stop_learning(&known);
        told[known.sweep] = '.';
        for (uint8_t ttl = 1; *at > ' '; at++, ttl++) {
            struct address router = {.v4 = {.sin_family = AF_INET, .sin_addr = {(uint8_t)*at}}};
            if (*at != '-' &&
                known_routers_meet(&known, ttl, &router, &(struct address){0}) == ROUTER_NEW)
                told[known.sweep] = (char)('0' + ttl);
        }
    }
    known_routers_release(&known);
    return told;
}

static void a_new_router_is_told_once_and_silence_never(void **state UNUSED)
{
    assert_string_equal(changes(1, 1, "a-cz abcz a--z abcz axyz axyz abcz"), "....2.2");
    assert_string_equal(changes(1, 1, "abz abcz abcz az"), ".3.2");
    /* A change in mid-sweep, and one that a silent hop hides at first. */
    assert_string_equal(changes(1, 1, "abcz abyz axyz axyz"), ".3..");
    assert_string_equal(changes(1, 1, "abcz ax-z axyz"), ".2.");
}

static void equal_cost_paths_are_no_change(void **state UNUSED)
{
    /* Two flows; one moves to the other's path and back, and then both move. */
    assert_string_equal(changes(2, 2, "abz acz abz abz abz acz axz ayz axz ayz"), "......2...");
    /* Packets are spread one by one: seen in the first run, or only later. */
    assert_string_equal(changes(1, 3, "abz acz abz acz acz abz"), "......");
    assert_string_equal(changes(1, 1, "abz acz abz acz abz acz abz axz"), ".22....2");
}

static void a_path_that_fails_over_now_and_then_is_told_each_time(void **state UNUSED)
{
#define TWELVE(path) path path path path path path path path path path path path
    assert_string_equal(changes(1, 1, "b " TWELVE("c ") TWELVE("b ") TWELVE("c ") "b"),
                        ".1...........1...........1...........1");
}

static void the_score_follows_the_e_model(void **state UNUSED)
{
    const struct voice_codec *g711 = voice_codec_of(CODEC_G711);
    assert_int_equal(lround(1000 * voice_mos(g711, 50, 0)), 4385);
    assert_int_equal(lround(1000 * voice_mos(g711, 200, 2)), 3981);
    assert_int_equal(lround(1000 * voice_mos(voice_codec_of(CODEC_G729), 0, 0)), 4104);
    for (int delay = 0; delay < 30000; delay += 10)
        assert_true(voice_mos(g711, delay + 10, 50) <= voice_mos(g711, delay, 50));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_new_router_is_told_once_and_silence_never),
        cmocka_unit_test(equal_cost_paths_are_no_change),
        cmocka_unit_test(a_path_that_fails_over_now_and_then_is_told_each_time),
        cmocka_unit_test(the_score_follows_the_e_model),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
