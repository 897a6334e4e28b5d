/* When packets go, on simulated time. */
#include <math.h>
#include <stdlib.h>

#include "tests/unit/unit.h"
#include "traf/engine/pacer.h"
#include "traf/engine/rate_limit.h"

#define START (1000 * SECOND)
#define SPAN (4 * SECOND)

static struct pacer pacer_of(uint32_t rate, uint32_t duration_ms, enum run_spacing spacing)
{
    struct run_settings settings = {0};
    struct pacer pacer;
    settings.rate = rate;
    settings.duration_ms = duration_ms;
    settings.spacing = spacing;
    pacer_init(&pacer, &settings, START, 7);
    return pacer;
}

/* Sends all that is due, and returns how many that was. */
static int64_t send_due(struct pacer *pacer, int64_t now)
{
    int64_t due = pacer_due(pacer, now);
    pacer_spend(pacer, (uint32_t)due);
    return due;
}

static void a_run_sends_its_rate_times_its_duration(void **state UNUSED)
{
    const uint32_t rates[] = {1, 3, 7, 1000, 33333, 1000000};
    struct random random = {1};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        struct pacer pacer = pacer_of(rates[i], 3000, SPACING_EVEN);
        int64_t now = START;
        int64_t sent = send_due(&pacer, now);
        assert_int_equal(sent, 1);
        while (!pacer_finish(&pacer, now)) {
            now = pacer_deadline(&pacer) + random_between(&random, 0, MILLISECOND);
            sent += send_due(&pacer, now);
        }
        assert_int_equal(sent, 3 * rates[i]);
        assert_int_equal(pacer.missed, 0);
    }
}

static void a_stall_is_made_up_only_so_far(void **state UNUSED)
{
    struct pacer pacer = pacer_of(1000, 5000, SPACING_EVEN);
    assert_int_equal(send_due(&pacer, START + 100 * MILLISECOND), 101);
    assert_int_equal(send_due(&pacer, START + 2100 * MILLISECOND), 251);
    assert_int_equal(pacer.missed, 2000 - 251);
    assert_int_equal(pacer_deadline(&pacer), START + 2101 * MILLISECOND);
    assert_true(pacer_finish(&pacer, START + 9 * SECOND));
    assert_int_equal(pacer.missed, 5000 - 101 - 251);
}

static void poisson_gaps_are_exponential(void **state UNUSED)
{
    struct pacer pacer = pacer_of(100, 0, SPACING_POISSON);
    int64_t now = START;
    int long_gaps = 0;
    for (int i = 0; i < 20000; i++) {
        send_due(&pacer, now);
        long_gaps += pacer_deadline(&pacer) - now > 10 * MILLISECOND;
        now = pacer_deadline(&pacer);
    }
    assert_in_range(now - START, 194 * SECOND, 206 * SECOND);
    assert_in_range(long_gaps, 20000 / M_E - 300, 20000 / M_E + 300);
    assert_int_equal(pacer.missed, 0);
}

struct sender {
    uint32_t batch; /* the most that it asks for */
    int64_t gap;    /* between its packets; 0 for a greedy one */
    int64_t next, wakes, sent, worst_wait;
    struct rate_ticket ticket;
};

/* Lets senders compete, waking each a little late, and checks every second against the limit. */
static void compete(int64_t limit, struct sender *senders, size_t count)
{
    struct rate_limit cap = {.runs = (int64_t)count};
    struct random random = {(uint64_t)limit};
    int64_t *times = alloc_zero((size_t)limit, sizeof *times); /* of the latest packets */
    int64_t total = 0;
    rate_limit_set(&cap, limit);
    for (size_t i = 0; i < count; i++)
        senders[i].next = senders[i].wakes = START + senders[i].gap;
    for (;;) {
        struct sender *first = senders;
        for (size_t i = 1; i < count; i++)
            first = senders[i].wakes < first->wakes ? &senders[i] : first;
        int64_t now = first->wakes;
        if (now >= START + SPAN)
            break;
        uint32_t packets = rate_limit_take(&cap, &first->ticket, first->batch, now);
        for (uint32_t i = 0; i < packets; i++, total++) {
            assert_true(now - times[total % limit] >= SECOND);
            times[total % limit] = now;
        }
        if (packets && now - first->next > first->worst_wait)
            first->worst_wait = now - first->next;
        first->sent += packets;
        first->next += packets * first->gap;
        first->wakes = packets ? (first->next > now ? first->next : now) : first->ticket.at;
        first->wakes += random_between(&random, 1, 20 * MICROSECOND);
    }
    free(times);
    assert_in_range(total, limit * (SPAN / SECOND) * 97 / 100, limit * (SPAN / SECOND));
}

static void the_cap_is_never_passed_and_is_shared_equally(void **state UNUSED)
{
    const int64_t limits[] = {1, 10, 199, 200, 1000, 20000, 100000};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        struct sender senders[] = {{.batch = 64}, {.batch = 2048}, {.batch = 1}, {.batch = 7}};
        compete(limits[i], senders, COUNT_OF(senders));
        for (size_t k = 0; k < COUNT_OF(senders); k++)
            assert_in_range(senders[k].sent, limits[i] * 9 / 10, limits[i] * 11 / 10 + 1);
    }
}

static void a_modest_run_keeps_its_pace_beside_greedy_ones(void **state UNUSED)
{
    struct sender senders[] = {{.batch = 1, .gap = MILLISECOND}, {.batch = 64}, {.batch = 64}};
    compete(100000, senders, COUNT_OF(senders));
    assert_in_range(senders[0].sent, 3999, 4000);
    assert_in_range(senders[0].worst_wait, 0, 100 * MICROSECOND);
    assert_in_range(senders[1].sent, 190000, 200000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_run_sends_its_rate_times_its_duration),
        cmocka_unit_test(a_stall_is_made_up_only_so_far),
        cmocka_unit_test(poisson_gaps_are_exponential),
        cmocka_unit_test(the_cap_is_never_passed_and_is_shared_equally),
        cmocka_unit_test(a_modest_run_keeps_its_pace_beside_greedy_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
