#include "tests/unit/unit.h"

#include "base/clock.h"
#include "base/loop.h"
#include "base/random.h"
#include "base/wheel.h"

#define TIMERS 3000

static struct wheel_timer timers[TIMERS];
static int64_t wanted[TIMERS];
static size_t order[TIMERS], fired;

static void fire(struct wheel_timer *timer)
{
    assert_true(clock_now() >= wanted[timer - timers]);
    wanted[timer - timers] = CLOCK_NEVER;
    order[fired++] = (size_t)(timer - timers);
}

static void with_wheel(void (*test)(struct event_base *loop, struct wheel *wheel))
{
    struct event_base *loop = loop_create(&(struct error){""});
    struct wheel *wheel = wheel_create(loop, &(struct wheel_owner){.fire = fire});
    fired = 0;
    test(loop, wheel);
    wheel_destroy(wheel);
    event_base_free(loop);
}

/* A third are stopped, and a third are moved to about a lap of the wheel later. */
static void set_move_and_stop(struct event_base *loop, struct wheel *wheel)
{
    const int64_t lap = INT64_C(1) << 32;
    struct random random = {15};
    int64_t now = clock_now();
    for (size_t i = 0; i < TIMERS; i++) {
        wanted[i] = now + (int64_t)random_between(&random, 0, 50000) * MICROSECOND;
        wheel_set(wheel, &timers[i], wanted[i]);
    }
    for (size_t i = 0; i < TIMERS; i++) {
        wanted[i] = i % 3 == 0 ? CLOCK_NEVER : i % 3 == 1 ? wanted[i] + lap : wanted[i];
        wheel_set(wheel, &timers[i], wanted[i]);
    }
    event_base_dispatch(loop);
    assert_int_equal(fired, 2 * TIMERS / 3);
    for (size_t i = 0; i < fired; i++)
        assert_int_equal(order[i] % 3, i < TIMERS / 3 ? 2 : 1);
}

static void each_timer_fires_once_and_never_early(void **state UNUSED)
{
    with_wheel(set_move_and_stop);
}

static void set_all_for_the_past(struct event_base *loop, struct wheel *wheel)
{
    for (size_t i = 0; i < TIMERS; i++)
        wheel_set(wheel, &timers[i], wanted[i] = 0);
    assert_true(wheel_turn(wheel));
    assert_in_range(fired, 1, 256);
    event_base_dispatch(loop);
    assert_int_equal(fired, TIMERS);
    for (size_t i = 0; i < TIMERS; i++)
        assert_int_equal(order[i], i);
}

static void a_turn_fires_only_so_many_and_in_order(void **state UNUSED)
{
    with_wheel(set_all_for_the_past);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_timer_fires_once_and_never_early),
        cmocka_unit_test(a_turn_fires_only_so_many_and_in_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
