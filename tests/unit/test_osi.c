#include "tests/unit/unit.h"

#include "base/clock.h"
#include "base/random.h"
#include "osi/checksum.h"
#include "osi/discovery.h"
#include "osi/esis.h"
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
        frames[i] = (struct frame){rig_mac(1), rig_mac(3), octets, i < length ? i + 1 : length, 0};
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
        assert_int_equal(rig->sent_count, 2 * (i + 1));
    }
    entity_enable(&rig->entity, rig->west, false, 0);
    entity_enable(&rig->entity, rig->east, false, 0);
    assert_int_equal(entity_deadline(&rig->entity), CLOCK_NEVER);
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
        cmocka_unit_test(a_neighbour_lasts_for_its_holding_time),
        cmocka_unit_test(only_its_owner_withdraws_an_address),
        cmocka_unit_test(a_full_cache_drops_the_oldest_end_system),
        cmocka_unit_test(a_segment_waits_no_longer_than_the_limit),
        cmocka_unit_test(echo_to_itself_stays_inside_and_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
