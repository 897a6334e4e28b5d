/* How a run counts and times its replies. */
#include <stdlib.h>

#include "base/clock.h"
#include "base/random.h"
#include "base/timebase.h"
#include "tests/unit/unit.h"
#include "traf/engine/payload.h"
#include "traf/probes/stamp/directions.h"
#include "traf/stats/packed.h"
#include "traf/stats/run_results.h"

#define PACKETS 600
#define COPIES_MAX 3
#define GAP MILLISECOND
#define TIMEOUT (40 * MILLISECOND)

struct arrival {
    int64_t at;
    uint32_t packet;
};

static int by_time(const void *a, const void *b)
{
    int64_t difference = ((const struct arrival *)a)->at - ((const struct arrival *)b)->at;
    return (difference > 0) - (difference < 0);
}

/* A network with its own share of loss, copies and delay, which may well pass the timeout. */
static size_t draw_arrivals(struct random *random, uint32_t packets, struct arrival *arrivals)
{
    uint32_t loss = random_between(random, 0, 100);
    uint32_t copying = random_between(random, 0, 60);
    uint32_t delay_max = random_between(random, 0, 3 * TIMEOUT);
    size_t count = 0;
    for (uint32_t packet = 0; packet < packets; packet++) {
        bool more = random_between(random, 1, 100) > loss;
        for (int copy = 0; more && copy < COPIES_MAX; copy++) {
            arrivals[count++] =
                (struct arrival){packet * GAP + random_between(random, 0, delay_max), packet};
            more = random_between(random, 1, 100) <= copying;
        }
    }
    qsort(arrivals, count, sizeof *arrivals, by_time);
    return count;
}

/* The definitions, applied to the whole record of a run. */
static struct run_counters model(uint32_t packets, const struct arrival *arrivals, size_t count)
{
    struct run_counters expected = {.sent = packets};
    for (size_t i = 0; i < count; i++) {
        bool copy = false;
        bool overtaken = false;
        for (size_t earlier = 0; earlier < i; earlier++) {
            copy |= arrivals[earlier].packet == arrivals[i].packet;
            overtaken |= arrivals[earlier].packet > arrivals[i].packet;
        }
        bool in_time = arrivals[i].at - arrivals[i].packet * GAP < TIMEOUT;
        expected.duplicates += copy;
        expected.late += !copy && !in_time;
        expected.received += !copy && in_time;
        expected.reordered += !copy && in_time && overtaken;
    }
    expected.lost = packets - expected.received;
    return expected;
}

static void check_against_model(uint64_t seed)
{
    static struct arrival arrivals[PACKETS * COPIES_MAX];
    struct random random = {seed};
    uint32_t packets = random_between(&random, 1, seed % 2 ? 8 : PACKETS);
    size_t count = draw_arrivals(&random, packets, arrivals);
    /* Some runs cross the point where a packet's 32-bit number wraps. */
    int64_t first = seed % 3 ? 0 : UINT32_MAX - (int64_t)packets / 2;
    struct run_counters counters = {.sent = first, .lost = first};
    struct reply_tracker tracker;
    tracker_init(&tracker, &counters, 1, TIMEOUT);
    tracker.oldest = first;

    size_t next = 0;
    for (uint32_t sent = 0; sent < packets || next < count;) {
        int64_t sent_at;
        if (sent < packets && (next == count || sent * GAP <= arrivals[next].at)) {
            tracker_send(&tracker, sent++ * GAP);
            continue;
        }
        struct arrival reply = arrivals[next++];
        if (random_between(&random, 0, 3) == 0)
            tracker_expire(&tracker, reply.at);
        uint32_t number = (uint32_t)(first + reply.packet);
        if (tracker_reply(&tracker, number, reply.at, &sent_at) == REPLY_RECEIVED)
            assert_int_equal(sent_at, reply.packet * GAP);
        assert_in_range(tracker_outstanding(&tracker), 0, sent);
    }
    tracker_expire(&tracker, packets * GAP + TIMEOUT);
    counters.sent -= first;
    counters.lost -= first;
    struct run_counters expected = model(packets, arrivals, count);
    if (counters.sent != expected.sent || counters.received != expected.received ||
        counters.lost != expected.lost || counters.late != expected.late ||
        counters.duplicates != expected.duplicates || counters.reordered != expected.reordered)
        fail_msg("the counts of seed %d are not the model's", (int)seed);
    tracker_release(&tracker);
}

static void counts_are_exact_on_any_network(void **state UNUSED)
{
    for (uint64_t seed = 0; seed < 600; seed++)
        check_against_model(seed);
}

static void a_long_run_needs_no_more_memory(void **state UNUSED)
{
    struct run_counters counters = {0};
    struct reply_tracker tracker;
    int64_t sent_at;
    tracker_init(&tracker, &counters, 10, TIMEOUT);
    assert_int_equal(tracker_reply(&tracker, 0, 0, &sent_at), REPLY_UNKNOWN);
    for (uint32_t packet = 0; packet < 100000; packet++) {
        tracker_expire(&tracker, packet * GAP);
        tracker_send(&tracker, packet * GAP);
        if (packet % 10)
            assert_int_equal(tracker_reply(&tracker, packet, packet * GAP, &sent_at), 0);
    }
    assert_in_range(tracker.slots, 1, 64);
    assert_int_equal(tracker_reply(&tracker, 100000, 0, &sent_at), REPLY_UNKNOWN);
    assert_int_equal(tracker_reply(&tracker, 99001, 0, &sent_at), REPLY_DUPLICATE);
    assert_int_equal(tracker_reply(&tracker, 1, 0, &sent_at), REPLY_LATE);
    assert_int_equal(counters.received, 90000);
    tracker_release(&tracker);
}

static int by_value(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

static void percentiles_are_within_two_percent(void **state UNUSED)
{
    struct random random = {1};
    for (int trial = 0; trial < 200; trial++) {
        static struct histogram histogram;
        int64_t samples[300];
        uint32_t count = random_between(&random, 1, COUNT_OF(samples));
        for (uint32_t i = 0; i < count; i++) {
            samples[i] = (int64_t)random_between(&random, 1, 55000)
                         << random_between(&random, 0, 20);
            histogram_add(&histogram, samples[i]);
        }
        qsort(samples, count, sizeof *samples, by_value);
        for (unsigned percent = 1; percent <= 100; percent += 7) {
            int64_t exact = samples[(count * percent + 99) / 100 - 1];
            assert_in_range(llabs(histogram_percentile(&histogram, percent) - exact), 0,
                            exact / 50);
        }
        histogram_release(&histogram);
    }
}

static void the_histogram_reads_as_bins(void **state UNUSED)
{
    static struct histogram histogram;
    char text[256];
    histogram_format(&histogram, text, sizeof text);
    assert_string_equal(text, "");
    histogram_add(&histogram, 1000 * MICROSECOND);
    histogram_add(&histogram, 1000 * MICROSECOND);
    histogram_add(&histogram, 1040 * MICROSECOND);
    histogram_format(&histogram, text, sizeof text);
    assert_string_equal(text, "1016:2 1033:0 1049:1");
    histogram_format(&histogram, text, 10);
    assert_string_equal(text, "1049:3");
    histogram_release(&histogram);
}

static void figures_follow_their_definitions(void **state UNUSED)
{
    static struct histogram histogram;
    unsigned measures = MEASURES_REPLIES;
    struct run_counters counters = {.sent = 7, .received = 3, .lost = 3, .dropped = 2};
    struct run_results results = run_results_of(&counters, &histogram, measures, 0);
    assert_int_equal(results.rtt_min, NOT_MEASURED);
    assert_int_equal(results.loss, 250000);

    run_counters_add_rtt(&counters, &histogram, 10 * MICROSECOND);
    assert_int_equal(run_results_of(&counters, &histogram, measures, 0).jitter, NOT_MEASURED);
    run_counters_add_rtt(&counters, &histogram, 40 * MICROSECOND);
    run_counters_add_rtt(&counters, &histogram, 16 * MICROSECOND);
    results = run_results_of(&counters, &histogram, measures, 0);
    assert_int_equal(results.rtt_mean, 22);
    assert_int_equal(results.rtt_p50, 16);
    assert_int_equal(results.rtt_p99, 40);
    assert_int_equal(results.jitter, (30 + 24) / 2);

    measures = 0;
    assert_int_equal(run_results_of(&counters, &histogram, measures, 0).lost, NOT_MEASURED);
    histogram_release(&histogram);
}

static void any_damage_to_a_payload_shows(void **state UNUSED)
{
    struct payload payload = {.seed = 0x1234567890, .size_min = 12, .size_max = 40};
    uint8_t packet[41] = {0};
    uint32_t number;
    uint64_t sizes = 0;
    for (uint32_t i = 0; i < 300; i++) {
        uint32_t size = payload_write(&payload, i, packet);
        sizes |= UINT64_C(1) << size;
        assert_true(payload_read(&payload, packet, size, &number));
        assert_int_equal(number, i);
        assert_false(payload_read(&payload, packet, size - 1, &number));
        assert_false(payload_read(&payload, packet, size + 1, &number));
        for (uint32_t bit = 0; bit < 8 * size; bit++) {
            packet[bit / 8] ^= 1 << bit % 8;
            assert_false(payload_read(&payload, packet, size, &number));
            packet[bit / 8] ^= 1 << bit % 8;
        }
    }
    assert_int_equal(sizes, (UINT64_C(1) << 41) - (1 << 12));
}

static void a_step_of_the_wall_clock_spoils_no_stamp(void **state UNUSED)
{
    const int64_t wall = 1700000000 * SECOND;
    const int64_t steps[] = {3600 * SECOND, -3600 * SECOND, 200 * MICROSECOND, -MILLISECOND};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        struct timebase timebase = {0};
        int64_t now = 5 * SECOND;
        timebase_enter(&timebase, now - 1, wall + now, now);
        assert_int_equal(timebase_instant(&timebase, wall + now - 700), now - 700);
        assert_int_equal(timebase_instant(&timebase, 0), now);

        /* A reading that was interrupted is no step. */
        now += SECOND;
        timebase_enter(&timebase, now - 50 * MILLISECOND, wall + now, now);
        assert_int_equal(timebase_instant(&timebase, wall + now - 700), now - 700);

        now += SECOND;
        timebase_enter(&timebase, now - 1, wall + steps[i] + now, now);
        assert_int_equal(timebase_instant(&timebase, wall + now - 700), now);
        now += SECOND;
        timebase_enter(&timebase, now - 1, wall + steps[i] + now, now);
        assert_int_equal(timebase_instant(&timebase, wall + steps[i] + now - 700), now - 700);
    }
}

static void a_stateful_reflector_splits_the_loss(void **state UNUSED)
{
    for (uint64_t seed = 0; seed < 100; seed++) {
        struct random random = {seed};
        struct stamp_counters counters = {.loss_is_split = true};
        struct reply_tracker tracker;
        int64_t lost[2] = {0};
        uint32_t reflected = 0;
        tracker_init(&tracker, &counters.common, 10, TIMEOUT);
        for (uint32_t packet = 0; packet <= 200; packet++) {
            uint32_t fate = packet == 200 ? 9 : random_between(&random, 0, 9);
            struct stamp_reply reply = {.request.sequence = packet, .sequence = reflected};
            tracker_send(&tracker, packet * GAP);
            reflected += fate != 0;
            if (fate < 2)
                lost[fate]++;
            for (uint32_t copy = 0; fate >= 2 && copy < (fate == 2 ? 2 : 1); copy++)
                directions_count(&counters, &reply,
                                 tracker_reply(&tracker, packet, packet * GAP, &(int64_t){0}), 0);
        }
        tracker_send(&tracker, 201 * GAP); /* lost in a direction that nothing tells */
        tracker_expire(&tracker, SECOND);
        directions_split_loss(&counters);
        assert_int_equal(counters.lost_forward, lost[0]);
        assert_int_equal(counters.lost_backward, lost[1]);
        assert_int_equal(counters.common.lost, lost[0] + lost[1] + 1);
        tracker_release(&tracker);
    }
}

/* One trip of `out` there, 500 in the reflector and 2,000 back, all in microseconds. */
static int64_t travel(struct stamp_counters *counters, int64_t out, int64_t skew, bool ours,
                      bool theirs)
{
    const int64_t wall = 1700000000 * SECOND;
    struct stamp_reply reply = {.received = wall + skew + out * MICROSECOND,
                                .sent = wall + skew + (out + 500) * MICROSECOND,
                                .clock.synchronized = theirs};
    return directions_time(counters, &reply,
                           &(struct trip){0, (out + 2500) * MICROSECOND, wall, ours});
}

static void stamp_times_each_direction(void **state UNUSED)
{
    struct stamp_counters counters = {0};
    assert_int_equal(travel(&counters, 1000, 0, true, false), 3 * MILLISECOND);
    travel(&counters, 1300, 0, false, true);
    assert_int_equal(counters.delay_forward.count, 0);
    travel(&counters, 1000, 0, true, true);
    assert_int_equal(counters.delay_forward.latest, MILLISECOND);
    assert_int_equal(counters.delay_backward.latest, 2 * MILLISECOND);

    /* The reflector's clock steps by an hour. */
    assert_int_equal(travel(&counters, 1300, 3600 * SECOND, true, true), 3300000);
    travel(&counters, 1000, 3600 * SECOND, true, true);
    assert_int_equal(counters.delay_forward.count, 1);
    assert_int_equal(counters.jitter_forward.count, 3);
    assert_int_equal(counters.jitter_forward.min, 300 * MICROSECOND);
    assert_int_equal(counters.jitter_forward.max, 300 * MICROSECOND);
    assert_int_equal(counters.jitter_backward.max, 0);
}

static void assert_moments(struct moments found, struct moments expected)
{
    assert_memory_equal(&found, &expected, sizeof found);
}

static void stamp_counts_the_spread_of_each_direction(void **state UNUSED)
{
    struct stamp_spread_counters counters = {.stamp.has_spread = true};
    const struct spread *spread = &counters.spread;
    const int64_t delays[] = {1000, 1300, 1300, 1700, 900};
    for (size_t i = 0; i < COUNT_OF(delays); i++)
        travel(&counters.stamp, delays[i], 0, true, i > 0);
    assert_moments(spread->rtt, (struct moments){5, 2900, 3700, 16200, 52880000});
    assert_moments(spread->forward.rises, (struct moments){2, 300, 400, 700, 250000});
    assert_moments(spread->forward.falls, (struct moments){1, 800, 800, 800, 640000});
    assert_moments(spread->forward.delay, (struct moments){4, 900, 1700, 5200, 7080000});
    assert_moments(spread->backward.delay, (struct moments){4, 2000, 2000, 8000, 16000000});
    assert_int_equal(spread->backward.rises.count + spread->backward.falls.count, 0);

    struct moments slow = {0};
    for (int i = 0; i < 3000; i++)
        moments_add(&slow, 60 * SECOND);
    assert_true(slow.squares == INT64_MAX);
}

static void large_counts_carry_in_the_histogram(void **state UNUSED)
{
    static struct histogram histogram;
    char text[256];
    for (int i = 0; i < 300000; i++) {
        histogram_add(&histogram, 1000 * MICROSECOND);
        if (i < 4096)
            histogram_add(&histogram, 1010 * MICROSECOND);
        if (i < 63)
            histogram_add(&histogram, 990 * MICROSECOND);
    }
    histogram_format(&histogram, text, sizeof text);
    assert_string_equal(text, "1000:63 1016:304096");
    histogram_release(&histogram);
}

static void any_word_survives_packing(void **state UNUSED)
{
    const int64_t words[] = {NOT_MEASURED, 0, 126, 127, -2, INT64_MAX, INT64_MIN, INT64_C(1) << 35};
    int64_t copy[COUNT_OF(words)];
    uint8_t packed[PACKED_MAX(sizeof words)];
    const uint8_t *end = packed_write(packed, words, sizeof words);
    assert_ptr_equal(packed_read(packed, copy, sizeof copy), end);
    assert_memory_equal(copy, words, sizeof words);
    assert_int_equal(packed_write(packed, words, 3 * sizeof *words) - packed, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_are_exact_on_any_network),
        cmocka_unit_test(a_long_run_needs_no_more_memory),
        cmocka_unit_test(percentiles_are_within_two_percent),
        cmocka_unit_test(the_histogram_reads_as_bins),
        cmocka_unit_test(large_counts_carry_in_the_histogram),
        cmocka_unit_test(any_word_survives_packing),
        cmocka_unit_test(figures_follow_their_definitions),
        cmocka_unit_test(any_damage_to_a_payload_shows),
        cmocka_unit_test(a_step_of_the_wall_clock_spoils_no_stamp),
        cmocka_unit_test(a_stateful_reflector_splits_the_loss),
        cmocka_unit_test(stamp_times_each_direction),
        cmocka_unit_test(stamp_counts_the_spread_of_each_direction),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
