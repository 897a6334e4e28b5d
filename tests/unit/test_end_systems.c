#include "tests/unit/unit.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/random.h"
#include "osi/frr/sharing.h"

#define ROUTERS 2

/* Two routers, with the IDs 0 and 1, and the messages between them. */
static struct router {
    struct area area;
    struct area_router other;
    struct sharing sharing;
    size_t sent;
} routers[ROUTERS];

static struct message {
    size_t to, length;
    uint8_t *octets;
} messages[16];

static size_t waiting;
static int64_t now;
static unsigned loss_percent;
static struct random random_numbers;

static struct system_id id_of(size_t number)
{
    struct system_id id;
    store_be(id.octets, sizeof id, number);
    return id;
}

static void send_message(const struct nsap *title, const uint8_t *octets, size_t length,
                         void *context)
{
    ((struct router *)context)->sent++;
    if (random_between(&random_numbers, 0, 99) >= loss_percent)
        messages[waiting++] = (struct message){title->octets[title->length - 2], length,
                                               memcpy(alloc_zero(length, 1), octets, length)};
}

static void start(size_t number)
{
    struct router *router = &routers[number];
    *router = (struct router){.other = {id_of(!number), .areas = {{{1, {0x49}}}, 1}}};
    router->area = (struct area){id_of(number), .routers = &router->other, .router_count = 1};
    sharing_init(&router->sharing, send_message, router);
    sharing_set_peers(&router->sharing, &router->area, now);
}

static int set_up(void **state UNUSED)
{
    now = SECOND;
    loss_percent = 0;
    random_numbers.state = 1;
    for (size_t i = 0; i < ROUTERS; i++)
        start(i);
    return 0;
}

static int tear_down(void **state UNUSED)
{
    for (size_t i = 0; i < ROUTERS; i++)
        sharing_release(&routers[i].sharing);
    return 0;
}

static void run(int64_t seconds)
{
    for (int64_t end = now + seconds * SECOND; now < end; now += SECOND / 2) {
        for (size_t i = 0; i < ROUTERS; i++)
            sharing_run(&routers[i].sharing, now);
        while (waiting) {
            struct message message = messages[--waiting];
            struct system_id from = id_of(!message.to);
            sharing_receive(&routers[message.to].sharing, &from, message.octets, message.length,
                            now);
            free(message.octets);
        }
    }
}

/* Each is named twice, as a system on two links would be. */
static void give(size_t router, size_t first, size_t count)
{
    struct system_id *ids = alloc_zero(2 * count + 1, sizeof *ids);
    for (size_t i = 0; i < 2 * count; i++)
        ids[i] = id_of(first + i % count);
    sharing_set_own(&routers[router].sharing, ids, 2 * count, now);
}

static size_t routes_at(size_t number)
{
    const struct sharing *sharing = &routers[number].sharing;
    struct end_system_routes found = {&routers[number].area, sharing->own,
                                      .local_count = sharing->own_count};
    sharing_add_routes(sharing, &found);
    free(found.routes.items);
    return found.routes.count;
}

static void a_change_or_a_restart_is_known_at_once_and_the_rest_is_quiet(void **state UNUSED)
{
    give(0, 100, 3);
    run(2);
    assert_int_equal(routes_at(1), 3);
    give(0, 100, SHARING_LIST_MAX + 5);
    run(1);
    assert_int_equal(routes_at(1), SHARING_LIST_MAX);

    sharing_release(&routers[0].sharing);
    start(0);
    run(1);
    assert_int_equal(routes_at(1), 0);
    run(5);
    routers[0].sent = 0;
    run(600);
    assert_int_equal(routers[0].sent, 2 * 10);
}

static void no_route_leads_away_to_a_router_or_to_our_own_end_system(void **state UNUSED)
{
    give(0, 0, 10);
    give(1, 8, 5);
    run(2);
    assert_int_equal(routes_at(0), 3);
    assert_int_equal(routes_at(1), 6);
}

static void lists_arrive_through_loss(void **state UNUSED)
{
    for (size_t count = 1; count < 50; count++) {
        loss_percent = 30;
        give(0, 100, count);
        run(10);
        loss_percent = 0;
        run(18);
        assert_int_equal(routes_at(1), count);
    }
}

static void a_silent_router_loses_its_list_and_is_seldom_asked(void **state UNUSED)
{
    give(0, 100, 3);
    run(1);
    loss_percent = 100;
    run(178);
    assert_int_equal(routes_at(1), 3);
    run(4);
    assert_int_equal(routes_at(1), 0);
    run(600);
    routers[1].sent = 0;
    run(3000);
    assert_int_equal(routers[1].sent, 10);

    /* It returns with no end systems, and later has some. */
    loss_percent = 0;
    sharing_release(&routers[0].sharing);
    start(0);
    run(3);
    give(0, 100, 2);
    run(1);
    assert_int_equal(routes_at(1), 2);
}

static void only_the_answer_to_a_query_counts(void **state UNUSED)
{
    struct sharing *sharing = &routers[0].sharing;
    struct system_id peer = id_of(1);
    struct system_id stranger = id_of(7);
    uint8_t reply[1 + 8 + SYSTEM_ID_LENGTH] = {2, [sizeof reply - 1] = 99};
    assert_false(sharing_receive(sharing, &peer, reply, sizeof reply, now));
    sharing_run(sharing, now);
    assert_false(sharing_receive(sharing, &peer, reply, sizeof reply, now));
    memcpy(reply + 1, messages[0].octets + 1, 8);
    sharing_receive(sharing, &stranger, messages[0].octets, messages[0].length, now);
    assert_int_equal(waiting--, 1);
    free(messages[0].octets);
    assert_false(sharing_receive(sharing, &stranger, reply, sizeof reply, now));
    assert_false(sharing_receive(sharing, &peer, reply, sizeof reply - 1, now));
    assert_true(sharing_receive(sharing, &peer, reply, sizeof reply, now));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_change_or_a_restart_is_known_at_once_and_the_rest_is_quiet),
        TEST(no_route_leads_away_to_a_router_or_to_our_own_end_system),
        TEST(lists_arrive_through_loss),
        TEST(a_silent_router_loses_its_list_and_is_seldom_asked),
        TEST(only_the_answer_to_a_query_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
