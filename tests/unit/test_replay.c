/* The replay guard and the cache of replies, on simulated time and with a store in memory. */
#include "tests/unit/unit.h"

#include "base/bytes.h"
#include "base/random.h"
#include "hemp/auth/replay.h"
#include "hemp/server/reply_cache.h"
#include "tree/store.h"

#define START INT64_C(1800000000000)
#define REFUSED (-1)

struct world {
    struct tree tree;
    struct tree_store store;
    json_t *records;
    size_t writes;
    bool disk_full;
    struct replay *replay;
    int64_t now;
};

static void write_changes(void *context, json_t *changes, tree_saved_fn *saved, void *argument)
{
    struct world *world = context;
    if (!world->disk_full) {
        world->writes++;
        json_object_update(world->records, json_object_get(changes, "replay"));
    }
    json_decref(changes);
    saved(argument, world->disk_full ? &(struct error){"the disk is full"} : NULL);
}

static bool each_record(void *context, const char *section UNUSED, tree_record_fn *function,
                        void *argument, struct error *error)
{
    const char *key;
    json_t *record;
    json_object_foreach (((struct world *)context)->records, key, record)
        if (!function(key, record, argument, error))
            return false;
    return true;
}

static void restart(struct world *world)
{
    struct error error;
    replay_destroy(world->replay);
    world->replay = replay_create(&world->tree, world->now++, false, &error);
    assert_non_null(world->replay);
}

static int begin(void **state)
{
    static struct world world;
    world = (struct world){
        .tree.store = &world.store,
        .store = {write_changes, NULL, each_record, &world},
        .records = json_object(),
        .now = START,
    };
    restart(&world);
    *state = &world;
    return 0;
}

static int end(void **state)
{
    struct world *world = *state;
    replay_destroy(world->replay);
    json_decref(world->records);
    return 0;
}

/* When the request may run. */
static int64_t offer(struct world *world, int64_t time, uint64_t serial)
{
    uint8_t salt[SEAL_SALT_SIZE] = {0};
    struct error error;
    int64_t run_at;
    store_be(salt, sizeof serial, serial);
    struct replay_hold hold;
    bool admitted = replay_admit(world->replay, "noc", time, salt, world->now, &hold, &error) &&
                    replay_schedule(world->replay, &hold, true, world->now, &run_at, &error);
    return admitted ? run_at : REFUSED;
}

static void nothing_runs_twice_whatever_fails(void **state)
{
    static int64_t times[3000];
    static bool ran[COUNT_OF(times)];
    struct world *world = *state;
    struct random random = {1};
    size_t runs = 0;
    for (uint32_t i = 0; i < COUNT_OF(times); i++) {
        int64_t spread = 130000 >> random_between(&random, 0, 16);
        times[i] = world->now - spread + random_between(&random, 0, 2 * (uint32_t)spread);
        for (int tries = 0; tries < 4; tries++) {
            uint32_t which = tries ? random_between(&random, i > 300 ? i - 300 : 0, i) : i;
            int64_t run_at = offer(world, times[which], which);
            if (run_at == REFUSED)
                continue;
            assert_false(ran[which]);
            ran[which] = true;
            world->now = run_at;
            runs++;
        }
        world->now += random_between(&random, 0, 200);
        world->disk_full ^= random_between(&random, 0, 300) == 0;
        if (random_between(&random, 0, 30) == 0)
            restart(world);
    }
    assert_true(runs > COUNT_OF(times) / 2);
}

static void the_disk_is_written_seldom(void **state)
{
    struct world *world = *state;
    for (uint64_t i = 0; i < 10000; i++, world->now++)
        assert_int_equal(offer(world, world->now, i), world->now);
    assert_int_equal(world->writes, 1);
    for (uint64_t i = 0; i < 10000; i++, world->now++)
        assert_int_equal(offer(world, world->now + 60000, i), world->now);
    assert_in_range(world->writes, 10, 30);
}

static void a_busy_manager_a_little_ahead_seldom_waits(void **state)
{
    struct world *world = *state;
    size_t waits = 0;
    for (uint64_t i = 0; i < 10000; i++, world->now++)
        waits += offer(world, world->now + 5, i) != world->now;
    assert_in_range(waits, 1, 20);
    assert_in_range(world->writes, 10, 20);
}

static void a_first_start_counts_only_if_it_can_be_recorded(void **state)
{
    struct world *world = *state;
    struct error error;
    int64_t past = world->now - 1000;
    for (int starts = 0; starts < 3; starts++) {
        world->disk_full = starts == 0;
        replay_destroy(world->replay);
        world->replay = replay_create(&world->tree, world->now, true, &error);
        assert_int_equal(offer(world, past, 1), starts == 1 ? world->now : REFUSED);
    }
}

static void a_fast_clock_locks_nobody_out_after_a_restart(void **state)
{
    struct world *world = *state;
    size_t refused = 0;
    for (uint64_t i = 0; i < 20; i++, world->now += 5000)
        assert_int_equal(offer(world, world->now + 110000, i), world->now);
    restart(world);
    for (uint64_t i = 0; i < 120000; i += 4, world->now += 4)
        refused += offer(world, world->now, i + 100) == REFUSED;
    assert_in_range(refused, 0, 20);
}

static void a_clock_that_went_back_opens_no_door(void **state)
{
    struct world *world = *state;
    int64_t time = world->now += 500000;
    assert_int_equal(offer(world, time, 1), time);
    world->now -= 100000;
    restart(world);
    world->now = time;
    assert_int_equal(offer(world, time, 1), REFUSED);
    world->now += 61000;
    assert_int_equal(offer(world, world->now, 2), world->now);
}

static void a_full_memory_refuses_old_times_and_no_present_one(void **state)
{
    struct world *world = *state;
    int64_t first = world->now;
    assert_int_equal(offer(world, first, 0), first);
    world->now++;
    for (uint64_t i = 1; i <= LIMIT_SEEN; i++)
        assert_int_equal(offer(world, first + 60000, i), world->now);
    assert_int_equal(offer(world, first, 0), REFUSED);
    assert_int_equal(offer(world, first + 60000, 0), REFUSED);
    assert_int_equal(offer(world, world->now, 0), world->now);
    assert_int_equal(offer(world, world->now, 0), REFUSED);
}

static void an_unreadable_record_is_an_error(void **state)
{
    struct world *world = *state;
    struct error error;
    json_object_set_new(world->records, "noc", json_string("?"));
    assert_null(replay_create(&world->tree, world->now, false, &error));
    assert_contains(error.text, "noc");
}

static void reads_never_push_a_change_out_of_the_cache(void **state UNUSED)
{
    static const uint8_t reply[60000];
    struct reply_cache cache;
    size_t length;
    uint32_t count = 0;
    reply_cache_init(&cache);
    while (reply_cache_has_room(&cache))
        reply_cache_add(&cache, &(struct reply_cache_key){{1, count++}}, reply, sizeof reply, true,
                        0);
    for (uint32_t i = 0; i < 2 * count; i++)
        reply_cache_add(&cache, &(struct reply_cache_key){{2, i}}, reply, sizeof reply, false, 0);
    reply_cache_expire(&cache, REPLY_CACHE_TIME - 1);
    assert_non_null(reply_cache_lookup(&cache, &(struct reply_cache_key){{1, 0}}, &length));
    assert_non_null(
        reply_cache_lookup(&cache, &(struct reply_cache_key){{2, 2 * count - 1}}, &length));
    assert_null(reply_cache_lookup(&cache, &(struct reply_cache_key){{2, 0}}, &length));
    reply_cache_expire(&cache, REPLY_CACHE_TIME);
    assert_true(reply_cache_has_room(&cache));
    assert_int_equal(tree_rows_count(&cache.entries), 0);
}

#define IN_WORLD(test) cmocka_unit_test_setup_teardown(test, begin, end)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_WORLD(nothing_runs_twice_whatever_fails),
        IN_WORLD(the_disk_is_written_seldom),
        IN_WORLD(a_busy_manager_a_little_ahead_seldom_waits),
        IN_WORLD(a_first_start_counts_only_if_it_can_be_recorded),
        IN_WORLD(a_fast_clock_locks_nobody_out_after_a_restart),
        IN_WORLD(a_clock_that_went_back_opens_no_door),
        IN_WORLD(a_full_memory_refuses_old_times_and_no_present_one),
        IN_WORLD(an_unreadable_record_is_an_error),
        cmocka_unit_test(reads_never_push_a_change_out_of_the_cache),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
