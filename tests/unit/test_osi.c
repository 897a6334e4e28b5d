#include "tests/unit/unit.h"

#include "base/clock.h"
#include "base/random.h"
#include "osi/checksum.h"
#include "osi/discovery.h"
#include "osi/hellos.h"
#include "tests/unit/osi_rig.h"

static void hear(struct rig *rig, enum esis_type type, uint32_t system, uint16_t holding_time,
                 int64_t now)
{
    struct esis_pdu hello = {
        .type = type, .holding_time = holding_time, .count = 1, .addresses = {rig_address(system)}};
    uint8_t octets[ESIS_PDU_MAX];
    rig_receive(rig, system, false, octets, esis_encode(&hello, octets), now);
}

static bool knows(const struct rig *rig, uint32_t system)
{
    struct nsap address = rig_address(system);
    return neighbors_find(&rig->entity.neighbors, NULL, &address) != NULL;
}

static void a_checksum_has_no_zero_octet_and_catches_a_change(void **state UNUSED)
{
    struct random random = {1};
    for (int round = 0; round < 5000; round++) {
        uint8_t header[CLNP_HEADER_MAX];
        size_t length = random_between(&random, 10, sizeof header);
        for (size_t i = 0; i < length; i++)
            header[i] = (uint8_t)random_next(&random);
        checksum_set(header, length);
        assert_true(header[CLNP_AT_CHECKSUM] && header[CLNP_AT_CHECKSUM + 1]);
        assert_true(checksum_is_good(header, length));
        header[length - 1] ^= 0x10;
        assert_false(checksum_is_good(header, length));
    }
}

static struct nsap random_prefix(struct random *random, uint32_t shortest)
{
    struct nsap prefix = {.length = (uint8_t)random_between(random, shortest, 7)};
    for (size_t i = 0; i < prefix.length; i++)
        prefix.octets[i] = (uint8_t)random_between(random, 1, 3);
    return prefix;
}

static void a_match_is_the_longest_prefix(void **state UNUSED)
{
    struct random random = {2};
    struct rig *rig = rig_create(true);
    struct osi_route routes[200];
    for (int round = 0; round < 20; round++) {
        for (size_t i = 0; i < COUNT_OF(routes); i++)
            routes[i] = (struct osi_route){random_prefix(&random, 3), .interface = "west"};
        entity_set_routes(&rig->entity, OSI_SOURCE_ISIS, routes, COUNT_OF(routes), 0);
        for (int probe = 0; probe < 200; probe++) {
            struct nsap address = random_prefix(&random, 1);
            size_t longest = 0;
            for (size_t i = 0; i < COUNT_OF(routes); i++) {
                const struct nsap *prefix = &routes[i].prefix;
                if (prefix->length > longest &&
                    memcmp(prefix->octets, address.octets, prefix->length) == 0)
                    longest = prefix->length;
            }
            const struct route *route = routes_match(&rig->entity.routes, &address);
            assert_int_equal(route ? route->destination->node.key.length : 0, longest);
        }
    }
    entity_set_routes(&rig->entity, OSI_SOURCE_ISIS, NULL, 0, 0);
    assert_int_equal(tree_rows_count(&rig->entity.routes.rows), 1);
    rig_destroy(rig);
}

static void a_batch_is_forwarded_through_a_large_table(void **state UNUSED)
{
    static struct osi_route routes[2 * ROUTES_IN_CACHE];
    struct rig *rig = rig_create(true);
    for (uint32_t i = 0; i < COUNT_OF(routes); i++) {
        routes[i] = (struct osi_route){rig_address(100 + i), .mac = rig_mac(2), "east"};
        if (i < NSAP_MAX)
            routes[i].prefix = (struct nsap){.length = (uint8_t)(i + 1), .octets = {0x39}};
    }
    entity_set_routes(&rig->entity, OSI_SOURCE_ISIS, routes, COUNT_OF(routes), 0);

    /* The longest addresses, with a selector, are looked for under the most keys. */
    struct clnp_pdu pdu = {.type = CLNP_DATA, .lifetime = 9, .source = rig_address(3)};
    pdu.destination = (struct nsap){NSAP_MAX, {0x39, [NSAP_MAX - 1] = 1}};
    uint8_t octets[FRAME_PDU_MAX];
    size_t length = clnp_encode(&pdu, octets, sizeof octets);
    struct frame frames[2 * ROUTES_PREFETCH_MAX];
    for (size_t i = 0; i < COUNT_OF(frames); i++)
        frames[i] = (struct frame){rig_mac(1), rig_mac(3), .pdu = octets,
                                   .length = i < length ? i + 1 : length};
    entity_receive(&rig->entity, rig->west, frames, COUNT_OF(frames), 0);
    assert_int_equal(rig->entity.counters.in_header_errors, length - 1);
    assert_int_equal(rig->sent_count, COUNT_OF(frames) - (length - 1));
    rig_destroy(rig);
}

static void hellos_start_quickly_and_then_keep_their_interval(void **state UNUSED)
{
    static const int64_t due_ms[] = {0, 250, 1250, 5250, 21250, 41250, 61250};
    struct rig *rig = rig_create(false);
    for (size_t i = 0; i < COUNT_OF(due_ms); i++) {
        assert_int_equal(entity_deadline(&rig->entity), due_ms[i] * MILLISECOND);
        entity_run(&rig->entity, due_ms[i] * MILLISECOND);
        size_t requests = i < 4 ? i + 1 : 4;
        assert_int_equal(rig->sent_count, 2 * (i + 1 + requests));
    }
    entity_enable(&rig->entity, rig->west, false, 0);
    entity_enable(&rig->entity, rig->east, false, 0);
    assert_int_equal(entity_deadline(&rig->entity), CLOCK_NEVER);
    rig_destroy(rig);
}

/* Returns how many PDUs a hello to the group brings. */
static size_t answers_to(struct rig *rig, uint32_t system, struct esis_pdu hello, int64_t ms)
{
    uint8_t octets[ESIS_PDU_MAX];
    size_t before = rig->sent_count;
    hello.count = 1;
    hello.addresses[0] = rig_address(system);
    rig_receive(rig, system, true, octets, esis_encode(&hello, octets), ms * MILLISECOND);
    return rig->sent_count - before;
}

static void a_hello_is_answered_if_it_is_new_early_or_asks(void **state UNUSED)
{
    static const struct {
        int64_t ms;
        bool asks;
        size_t answers;
    } hellos[] = {
        {1000, false, 1},   {21000, false, 0},  {36000, false, 0},  {56000, false, 0},
        {56001, false, 0},  {61000, false, 1},  {61250, false, 0},  {62250, false, 0},
        {66250, false, 0},  {82250, false, 0},  {102250, false, 0}, {122250, true, 1},
        {122251, true, 0},  {122500, true, 1},  {300000, false, 1}, {300030, false, 0},
        {300280, false, 1}, {300530, false, 0}, {300780, false, 0},
    };
    for (int forwarding = 0; forwarding < 2; forwarding++) {
        struct rig *rig = rig_create(forwarding);
        for (size_t i = 0; i < COUNT_OF(hellos); i++) {
            struct esis_pdu hello = {forwarding ? ESIS_END_SYSTEM_HELLO : ESIS_ROUTER_HELLO, 60,
                                     .asks = hellos[i].asks};
            assert_int_equal(answers_to(rig, 3, hello, hellos[i].ms), hellos[i].answers);
        }
        rig_destroy(rig);
    }
}

static void an_answer_that_the_rate_withheld_follows_the_next_hello(void **state UNUSED)
{
    struct rig *rig = rig_create(true);
    struct esis_pdu hello = {ESIS_END_SYSTEM_HELLO, .holding_time = 60};
    uint32_t system = 100;
    while (answers_to(rig, system, hello, 1000))
        system++;
    assert_int_equal(answers_to(rig, system - 1, hello, 21000), 0);
    assert_int_equal(answers_to(rig, system, hello, 21000), 1);
    rig_destroy(rig);
}

/* The seconds between the two hellos in the west that follow a time. */
static int64_t interval_after(struct rig *rig, int64_t seconds)
{
    int64_t at;
    do
        entity_run(&rig->entity, at = rig->west->hello_at);
    while (at < seconds * SECOND);
    return (rig->west->hello_at - at) / SECOND;
}

static void the_shortest_suggestion_holds_while_its_router_does(void **state UNUSED)
{
    struct rig *rig = rig_create(false);
    struct esis_pdu hello = {ESIS_ROUTER_HELLO, 100, .suggested_interval = 5};
    answers_to(rig, 3, hello, 0);
    hello = (struct esis_pdu){ESIS_ROUTER_HELLO, 20000, .suggested_interval = UINT16_MAX};
    answers_to(rig, 4, hello, 0);
    assert_int_equal(interval_after(rig, 50), 5);
    assert_int_equal(interval_after(rig, 101), ESIS_INTERVAL_MAX);
    assert_int_equal(interval_after(rig, 20001), 20);
    rig_destroy(rig);
}

static void a_router_queries_for_ten_minutes_and_at_a_bounded_rate(void **state UNUSED)
{
    struct rig *rig = rig_create(true);
    struct nsap missing = rig_address(9);
    for (int i = 0; i < 1000; i++)
        hellos_query(&rig->entity, &missing, 599 * SECOND);
    assert_int_equal(rig->sent_count, 2 * 50);
    hellos_query(&rig->entity, &missing, 700 * SECOND);
    assert_int_equal(rig->sent_count, 2 * 50);
    rig_destroy(rig);
}

/* Routes and neighbours come and go at random, and the tables must agree with the packets. */
static void the_route_shown_is_the_one_taken(void **state UNUSED)
{
    struct random random = {3};
    struct rig *rig = rig_create(true);
    struct routes *routes = &rig->entity.routes;
    struct osi_route lines[12];
    for (int64_t round = 0, now = 0; round < 2000; round++, now += SECOND) {
        size_t count = random_between(&random, 0, COUNT_OF(lines));
        for (size_t i = 0; i < count; i++)
            lines[i] = (struct osi_route){{1, {(uint8_t)random_between(&random, 1, 3)}},
                                          rig_address(random_between(&random, 3, 8)),
                                          .interface = "west",
                                          (int32_t)random_between(&random, 1, 2)};
        entity_set_routes(&rig->entity, OSI_SOURCE_FILE, lines, count, now);
        hear(rig, ESIS_ROUTER_HELLO, random_between(&random, 3, 8), 4, now);
        entity_run(&rig->entity, now);
        routes_review(routes);

        const struct osi_route *expected = NULL;
        for (const struct osi_route *line = lines; line < lines + count; line++)
            if (line->prefix.octets[0] == 1 && knows(rig, line->next_hop.octets[8]) &&
                (!expected || line->metric < expected->metric))
                expected = line;
        struct hop hop;
        assert_int_equal(output_find_hop(&rig->entity, &(struct nsap){2, {1, 1}}, &hop),
                         !!expected);
        assert_true(!expected || nsap_equal(&hop.title, &expected->next_hop));
        size_t listed = 0;
        for (const struct destination *each = tree_rows_first(&routes->rows); each;
             each = tree_rows_next(&routes->rows, each)) {
            for (const struct route *route = each->routes; route; route = route->next) {
                assert_ptr_equal(tree_rows_at(&routes->all_rows, listed++), route);
                assert_int_equal(route->was_best, route == routes_best(routes, each));
                if (each->node.key.octets[0] == 1)
                    assert_int_equal(routes_state(routes, route) == ROUTE_IN_USE,
                                     expected && route->metrics[0] == expected->metric &&
                                         nsap_equal(&route->next_hop, &expected->next_hop));
            }
        }
        assert_int_equal(listed, tree_rows_count(&routes->all_rows));
    }
    rig_destroy(rig);
}

static void a_neighbour_lasts_for_its_holding_time(void **state UNUSED)
{
    struct rig *rig = rig_create(false);
    struct nsap far = rig_address(99);
    struct hop hop;
    hear(rig, ESIS_ROUTER_HELLO, 3, 100, 0);
    hear(rig, ESIS_ROUTER_HELLO, 4, 500, 0);
    hear(rig, ESIS_ROUTER_HELLO, 3, 100, 90 * SECOND);
    entity_run(&rig->entity, 189 * SECOND);
    assert_true(output_find_hop(&rig->entity, &far, &hop) && hop.mac.octets[5] == 3);
    entity_run(&rig->entity, 190 * SECOND);
    assert_true(output_find_hop(&rig->entity, &far, &hop) && hop.mac.octets[5] == 4);
    entity_run(&rig->entity, 500 * SECOND);
    assert_true(output_find_hop(&rig->entity, &far, &hop));
    assert_true(mac_equal(&hop.mac, &mac_all_end_systems));
    rig_destroy(rig);
}

static void only_its_owner_withdraws_an_address(void **state UNUSED)
{
    struct rig *rig = rig_create(true);
    struct esis_pdu farewell = {ESIS_END_SYSTEM_HELLO, 0, 1, .addresses = {rig_address(3)}};
    uint8_t octets[ESIS_PDU_MAX];
    hear(rig, ESIS_END_SYSTEM_HELLO, 3, 100, 0);
    for (uint32_t sender = 4; sender >= 3; sender--) {
        rig_receive(rig, sender, false, octets, esis_encode(&farewell, octets), 0);
        entity_run(&rig->entity, SECOND);
        assert_int_equal(knows(rig, 3), sender != 3);
    }
    rig_destroy(rig);
}

static void a_full_cache_drops_the_oldest_end_system(void **state UNUSED)
{
    struct rig *rig = rig_create(false);
    hear(rig, ESIS_ROUTER_HELLO, 3, 100, 0);
    for (uint32_t i = 0; i < DISCOVERY_NEIGHBORS_MAX + 9; i++)
        hear(rig, ESIS_END_SYSTEM_HELLO, 100 + i, 100, 0);
    assert_int_equal(rig->entity.neighbors.counts[OSI_SOURCE_ESIS], DISCOVERY_NEIGHBORS_MAX);
    assert_int_equal(rig->entity.routes.discards, 10);
    assert_true(knows(rig, 2) && knows(rig, 3) && !knows(rig, 109) && knows(rig, 110));

    for (uint32_t i = 0; i < DISCOVERY_REDIRECTS_MAX + 5; i++) {
        struct esis_pdu redirect = {
            ESIS_REDIRECT, 60, 1, {rig_address(50000 + i)}, .better_mac = rig_mac(4)};
        uint8_t octets[ESIS_PDU_MAX];
        rig_receive(rig, 3, false, octets, esis_encode(&redirect, octets), 0);
    }
    assert_int_equal(rig->entity.routes.redirect_count, DISCOVERY_REDIRECTS_MAX);
    rig_destroy(rig);
}

static void a_segment_waits_no_longer_than_the_limit(void **state UNUSED)
{
    struct rig *rig = rig_create(false);
    struct clnp_pdu pdu = {
        .type = CLNP_DATA,
        .flags = CLNP_MAY_SEGMENT | CLNP_MORE_SEGMENTS | CLNP_REPORT_ERRORS,
        .lifetime = UINT8_MAX,
        .destination = rig_address(1),
        .source = rig_address(3),
        .total_length = 1000,
        .data = (const uint8_t *)"12345678",
        .data_length = 8,
    };
    uint8_t octets[FRAME_PDU_MAX];
    rig_receive(rig, 3, false, octets, clnp_encode(&pdu, octets, sizeof octets), 0);
    entity_run(&rig->entity, REASSEMBLY_SECONDS_MAX * SECOND - 1);
    assert_int_equal(rig->entity.counters.reassembly_fails, 0);
    entity_run(&rig->entity, REASSEMBLY_SECONDS_MAX * SECOND);
    struct clnp_fault fault;
    assert_true(clnp_decode(rig->sent.pdu, rig->sent.length, &pdu, &fault));
    assert_int_equal(clnp_report_fault(&pdu).reason, CLNP_EXPIRED_IN_REASSEMBLY);
    rig_destroy(rig);
}

static bool count_response(const struct osi_delivery *delivery, void *count)
{
    struct clnp_pdu request;
    assert_true(clnp_decode_quoted(delivery->pdu, &request));
    assert_int_equal(request.data_length, 60000);
    ++*(size_t *)count;
    return true;
}

static void echo_to_itself_stays_inside_and_is_bounded(void **state UNUSED)
{
    static const uint8_t data[60000];
    struct rig *rig = rig_create(false);
    size_t sent = 0;
    size_t answered = 0;
    struct osi_listener listener = {.receive = count_response, .context = &answered};
    entity_listen(&rig->entity, &listener);
    struct clnp_pdu request = {.type = CLNP_ECHO_REQUEST,
                               .destination = rig_address(1),
                               .data = data,
                               .data_length = sizeof data};
    struct clnp_fault fault;
    while (output_send(&rig->entity, &request, NULL, &fault))
        sent++;
    assert_int_equal(fault.reason, CLNP_CONGESTION);
    assert_int_equal(answered + rig->sent_count, 0);
    while (entity_deadline(&rig->entity) == 0)
        entity_run(&rig->entity, 0);
    assert_true(sent > 0 && answered == sent);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_checksum_has_no_zero_octet_and_catches_a_change),
        cmocka_unit_test(a_match_is_the_longest_prefix),
        cmocka_unit_test(a_batch_is_forwarded_through_a_large_table),
        cmocka_unit_test(hellos_start_quickly_and_then_keep_their_interval),
        cmocka_unit_test(a_hello_is_answered_if_it_is_new_early_or_asks),
        cmocka_unit_test(an_answer_that_the_rate_withheld_follows_the_next_hello),
        cmocka_unit_test(the_shortest_suggestion_holds_while_its_router_does),
        cmocka_unit_test(a_router_queries_for_ten_minutes_and_at_a_bounded_rate),
        cmocka_unit_test(the_route_shown_is_the_one_taken),
        cmocka_unit_test(a_neighbour_lasts_for_its_holding_time),
        cmocka_unit_test(only_its_owner_withdraws_an_address),
        cmocka_unit_test(a_full_cache_drops_the_oldest_end_system),
        cmocka_unit_test(a_segment_waits_no_longer_than_the_limit),
        cmocka_unit_test(echo_to_itself_stays_inside_and_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
