/* Thinwire I and II, and the queue in front of them. */
#include "tests/unit/unit.h"

#include <stdlib.h>

#include "base/random.h"
#include "tests/line/round_trip.h"
#include "thinwire/queue.h"

#define FRAME 32

/* The two Telnet packets of Appendix A, with their checksums worked out. */
static const uint8_t typed_a[] = "\x45\x00\x00\x29\x00\x01\x00\x00\x65\x06\x64\x7f\xc0\x05\x27\x14"
                                 "\x0a\x02\x00\x34\x04\x01\x00\x1b\x00\x00\x01\x2c\x00\x00\x00\x64"
                                 "\x50\x10\x02\x00\x55\xd8\x00\x00\x61";
static const uint8_t typed_d[] = "\x45\x00\x00\x29\x00\x02\x00\x00\x66\x06\x63\x7e\xc0\x05\x27\x14"
                                 "\x0a\x02\x00\x34\x04\x01\x00\x1b\x00\x00\x01\x2d\x00\x00\x00\x65"
                                 "\x50\x10\x02\x00\x52\xd6\x00\x00\x64";
#define TYPED 41

static void thinwire_1_codes_the_memos_example_in_17_octets(void **state UNUSED)
{
    struct round_trip *trip = round_trip_create(&tw_difference_coder, true);
    round_trip(trip, typed_a, TYPED, 1);
    assert_int_equal(round_trip(trip, typed_d, TYPED, 1), 17);
    assert_memory_equal(trip->coded,
                        "\x51\x02\x21\x66\x12\x63\x7e\xf1\x2d\x31\x65\x42\x52\xd6\x21\x64\x00", 17);
    round_trip_destroy(trip);
}

static void thinwire_2_codes_the_memos_example_in_13_octets(void **state UNUSED)
{
    struct round_trip *trip = round_trip_create(&tw_template_coder, true);
    assert_int_equal(round_trip(trip, typed_a, TYPED, 1), 3 + TYPED);
    assert_memory_equal(trip->coded, "\x01\x29\x01", 3);
    assert_int_equal(round_trip(trip, typed_d, TYPED, 1), 13);
    assert_memory_equal(trip->coded, "\x81\x01\x63\x7e\x00\x02\x52\xd6\x28\x66\x01\x01\x64", 13);
    round_trip_destroy(trip);
}

static void set_checksum(uint8_t *packet, size_t at, size_t from, size_t to, uint32_t sum)
{
    store_be(packet + at, 2, 0);
    for (size_t i = from; i < to; i += 2)
        sum += packet[i] << 8 | (i + 1 < to ? packet[i + 1] : 0);
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    store_be(packet + at, 2, ~sum);
}

enum kind {
    PLAIN_TCP,
    STAMPED_TCP,
    UDP,
    KINDS
};

struct flow {
    size_t header, length;
    enum kind kind;
    uint8_t packet[1500];
};

static void start_flow(struct flow *flow, enum kind kind, unsigned port)
{
    *flow = (struct flow){.kind = kind, .header = (size_t[]){40, 52, 28}[kind]};
    flow->length = flow->header;
    memcpy(flow->packet, typed_a, 40);
    memcpy(flow->packet + 40, "\x01\x01\x08\x0a", 4);
    store_be(flow->packet + 20, 2, port);
    flow->packet[9] = kind == UDP ? 17 : 6;
    if (kind == STAMPED_TCP)
        store_be(flow->packet + 32, 2, 0x8018);
}

static void add(uint8_t *field, size_t width, uint64_t amount)
{
    store_be(field, width, load_be(field, width) + amount);
}

/* The flow's next packet, as a well-behaved host would send it. */
static void advance(struct flow *flow, size_t data, uint32_t acknowledged, uint32_t ticks)
{
    uint8_t *packet = flow->packet;
    if (flow->kind != UDP) {
        add(packet + 24, 4, flow->length - flow->header);
        add(packet + 28, 4, acknowledged);
    }
    if (flow->kind == STAMPED_TCP) {
        add(packet + 44, 4, ticks);
        add(packet + 48, 4, ticks);
    }
    flow->length = flow->header + data;
    store_be(packet + 2, 2, flow->length);
    add(packet + 4, 2, 1);
    if (flow->kind == UDP)
        store_be(packet + 24, 2, flow->length - 20);
    set_checksum(packet, 10, 0, 20, 0);
    set_checksum(packet, flow->kind == UDP ? 26 : 36, 12, flow->length,
                 packet[9] + flow->length - 20);
}

static size_t type_a_key(struct round_trip *trip, struct flow *flow)
{
    advance(flow, 1, 1, 200);
    return round_trip(trip, flow->packet, flow->length, FRAME);
}

static void timestamps_and_udp_are_compressed(void **state UNUSED)
{
    static const size_t sizes[2][KINDS] = {{12, 11, 6}, {12, 9, 4}};
    for (int trusted = 0; trusted < 2; trusted++) {
        for (enum kind kind = 0; kind < KINDS; kind++) {
            struct round_trip *trip = round_trip_create(&tw_template_coder, trusted);
            struct flow flow;
            start_flow(&flow, kind, 1025);
            assert_int_equal(type_a_key(trip, &flow), 3 + flow.header + 1);
            for (int i = 0; i < TW_REFRESH; i++)
                assert_int_equal(type_a_key(trip, &flow), sizes[trusted][kind]);
            if (trusted && kind == STAMPED_TCP)
                assert_memory_equal(trip->coded, "\x81\x01\x16\x01\xc8\x01\xc8\x01", 8);
            assert_int_equal(type_a_key(trip, &flow), 3 + flow.header + 1);
            round_trip_destroy(trip);
        }
    }
}

static void there_are_64_templates_and_the_oldest_goes(void **state UNUSED)
{
    static struct flow flows[65];
    struct round_trip *trip = round_trip_create(&tw_template_coder, true);
    for (unsigned i = 0; i < 65; i++)
        start_flow(&flows[i], UDP, i);
    for (unsigned i = 0; i < 128; i++)
        assert_int_equal(type_a_key(trip, &flows[i % 64]), i < 64 ? 32 : 4);
    assert_int_equal(type_a_key(trip, &flows[64]), 32);
    assert_int_equal(type_a_key(trip, &flows[1]), 4);
    assert_int_equal(type_a_key(trip, &flows[0]), 32);
    round_trip_destroy(trip);
}

static void other_packets_pass_whole(void **state UNUSED)
{
    static const uint8_t ipv6[300] = {0x60};
    struct round_trip *trip = round_trip_create(&tw_template_coder, true);
    for (int i = 0; i < 2; i++) {
        assert_int_equal(round_trip(trip, ipv6, sizeof ipv6, FRAME), 4 + sizeof ipv6);
        assert_memory_equal(trip->coded, "\x41\x01\x2c\x00\x60", 5);
    }
    round_trip_destroy(trip);
}

static void the_reset_sequences_clear_the_templates(void **state UNUSED)
{
    static const uint8_t zeros[20];
    for (size_t count = 9; count < sizeof zeros; count++) {
        struct round_trip *trip = round_trip_create(&tw_template_coder, true);
        round_trip(trip, typed_a, TYPED, 1);
        assert_true(round_trip_decode(trip, zeros, count));
        assert_true(round_trip_decode(trip, (const uint8_t *)"\x05\x01\x00x", 4));
        assert_int_equal(trip->packets, 2);
        assert_false(round_trip_decode(trip, (const uint8_t *)"\x81\x01", 2));
        round_trip_destroy(trip);
    }
    struct round_trip *trip = round_trip_create(&tw_difference_coder, true);
    round_trip(trip, typed_a, TYPED, 1);
    assert_true(round_trip_decode(trip, (const uint8_t *)"\0\0\x11x", 5));
    assert_memory_equal(trip->packet, "\0x", 2);
    round_trip_destroy(trip);
}

static uint32_t any_size(struct random *random, unsigned most_bits)
{
    return (uint32_t)(random_next(random) >> 32 >> (32 - random_between(random, 0, most_bits)));
}

static void every_packet_comes_out_identical(void **state UNUSED)
{
    static struct flow flows[80];
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct random random = {seed};
        struct round_trip *trip =
            round_trip_create(seed < 2 ? &tw_difference_coder : &tw_template_coder, seed % 2);
        for (unsigned i = 0; i < COUNT_OF(flows); i++)
            start_flow(&flows[i], i % KINDS, i / 2);
        for (int i = 0; i < 3000; i++) {
            struct flow *flow = &flows[any_size(&random, 7) % COUNT_OF(flows)];
            for (uint32_t n = any_size(&random, 2); n > 0; n--) /* flags, window and data */
                flow->packet[random_between(&random, 32, 99)] = random_next(&random);
            advance(flow, any_size(&random, 10), any_size(&random, 32), any_size(&random, 32));
            struct flow sent = *flow;
            if (i % 5 == 0)
                sent.packet[random_between(&random, 0, 59)] = random_next(&random);
            if (i % 23 == 0)
                sent.length = random_between(&random, 1, 70);
            round_trip(trip, sent.packet, sent.length, random_between(&random, 1, 100));
        }
        round_trip_destroy(trip);
    }
}

static void the_largest_packet_fits(void **state UNUSED)
{
    static uint8_t packet[TW_PACKET_MAX];
    for (int mode = 1; mode <= 2; mode++) {
        struct round_trip *trip =
            round_trip_create(mode == 1 ? &tw_difference_coder : &tw_template_coder, true);
        for (size_t stride = 1; stride < 18; stride += 8) {
            for (size_t i = 0; i < sizeof packet; i += stride)
                packet[i]++;
            memcpy(packet, typed_a, sizeof typed_a);
            round_trip(trip, packet, sizeof packet, FRAME);
        }
        round_trip_destroy(trip);
    }
}

static size_t take_length(struct tw_queue *queue)
{
    struct tw_packet *packet = tw_queue_take(queue);
    size_t length = packet ? packet->length : 0;
    free(packet);
    return length;
}

static void a_keystroke_passes_a_bulk_copy_which_takes_the_losses(void **state UNUSED)
{
    struct tw_queue queue;
    struct flow bulk;
    size_t dropped = 0;
    tw_queue_init(&queue, 4020);
    start_flow(&bulk, STAMPED_TCP, 2000);
    for (size_t i = 0; i < 10; i++)
        dropped += tw_queue_add(&queue, bulk.packet, 1000 + i, 0);
    assert_int_equal(dropped, 6);
    assert_int_equal(tw_queue_add(&queue, typed_a, TYPED, 5), 1);
    assert_int_equal(take_length(&queue), TYPED);
    assert_int_equal(tw_queue_add(&queue, bulk.packet, 60, 5), 0);
    assert_int_equal(take_length(&queue), 1000);
    assert_int_equal(take_length(&queue), 1001);
    assert_int_equal(tw_queue_expire(&queue, 5), 1);
    assert_int_equal(take_length(&queue), 60);
    assert_int_equal(take_length(&queue), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thinwire_1_codes_the_memos_example_in_17_octets),
        cmocka_unit_test(thinwire_2_codes_the_memos_example_in_13_octets),
        cmocka_unit_test(timestamps_and_udp_are_compressed),
        cmocka_unit_test(there_are_64_templates_and_the_oldest_goes),
        cmocka_unit_test(other_packets_pass_whole),
        cmocka_unit_test(the_reset_sequences_clear_the_templates),
        cmocka_unit_test(every_packet_comes_out_identical),
        cmocka_unit_test(the_largest_packet_fits),
        cmocka_unit_test(a_keystroke_passes_a_bulk_copy_which_takes_the_losses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
