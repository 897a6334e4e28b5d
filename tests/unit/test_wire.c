#include "tests/unit/unit.h"

#include "base/random.h"
#include "base/text.h"
#include "hemp/codec/attributes.h"
#include "hemp/codec/message.h"

#define ROUNDS 300

struct octets {
    uint8_t data[256];
    size_t length;
};

static struct octets unhex(const char *hex)
{
    struct octets octets;
    assert_true(text_unhex(hex, octets.data, sizeof octets.data, &octets.length));
    return octets;
}

static struct ber_item only_item(const struct ber_writer *writer)
{
    struct ber_item item;
    struct ber_reader reader = ber_reader_of(writer->data, writer->length);
    assert_true(ber_next(&reader, &item));
    assert_ptr_equal(reader.at, reader.end);
    return item;
}

static int64_t any_number(struct random *random)
{
    int64_t number = (int64_t)random_next(random);
    return number >> random_between(random, 0, 63);
}

static void a_request_has_the_published_octets(void **state UNUSED)
{
    struct octets expected =
        unhex("a01fa20702010104027077a30b0201010201000201070500a407a1028100410101");
    struct ber_writer writer = {0};
    message_begin(&writer, &(struct message_head){.id = 7,
                                                  .proof = MESSAGE_BY_PASSWORD,
                                                  .password = "pw",
                                                  .password_length = 2});
    ber_open(&writer, BER_CONTEXT | 1);
    wire_put_value(&writer, 1, TREE_TEXT, NULL);
    ber_close(&writer);
    ber_put_integer(&writer, WIRE_OPERATION, WIRE_GET);
    message_end(&writer, NULL, 0);
    assert_int_equal(writer.length, expected.length);
    assert_memory_equal(writer.data, expected.data, expected.length);
    ber_writer_release(&writer);
}

static void every_section_may_have_either_length_form(void **state UNUSED)
{
    static const char *const forms[] = {
        "a080a280020101040270770000a38002010102010002010705000000a48041010100000000",
        "a082001ea281080201010481027077a30b0201010201000201070500a48103410101",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        struct octets octets = unhex(forms[i]);
        struct message message;
        struct wire_error failure;
        assert_true(message_read_leader(&message, octets.data, octets.length, &failure));
        assert_true(message_read_body(&message, &failure));
        assert_int_equal(message.id, 7);
        assert_int_equal(message.data.length, 3);
        assert_memory_equal(message.password.content, "pw", 2);
    }
}

static void a_fault_has_its_code_and_offset(void **state UNUSED)
{
    static const struct {
        const char *hex;
        int code, offset;
    } cases[] = {
        {"3000", 1, 0},
        {"a005a3", 1, 0},
        {"a0ff", 1, 1},
        {"a000", 1, 2},
        {"a00000", 1, 2},
        {"a00da30b0201010201000201070500", 1, 15},
        {"a00fa30b0201020201000201070500a400", 2, 4},
        {"a00fa30b0201010201090201070500a400", 1, 7},
        {"a00fa30b0201010201000401070500a400", 1, 10},
        {"a00fa30b0201010201000209070500a400", 1, 10},
        {"a011a30b0201010201000201070500a4000500", 1, 17},
        {"a007a0050201070500", 5, 4},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct octets octets = unhex(cases[i].hex);
        struct message message;
        struct wire_error failure;
        assert_false(message_read_leader(&message, octets.data, octets.length, &failure) &&
                     message_read_body(&message, &failure));
        assert_int_equal(failure.code, cases[i].code);
        assert_int_equal(failure.offset, cases[i].offset);
    }
}

/* Draws a nest of items. With a writer it writes them; with a reader it expects them. */
static void draw_items(struct random *random, int depth, struct ber_writer *writer,
                       struct ber_reader *reader)
{
    static const uint8_t filler[70000];
    for (uint32_t count = random_between(random, 0, 4); count > 0; count--) {
        uint32_t tag = BER_CONTEXT | ber_number((uint32_t)any_number(random));
        bool nests = depth < 5 && random_between(random, 0, 1);
        bool spills = random_between(random, 0, 9) == 0;
        size_t length = sizeof filler >> random_between(random, 0, 17);
        struct ber_item item;
        if (reader) {
            assert_true(ber_next(reader, &item));
            assert_int_equal(item.tag, tag | (nests ? BER_CONSTRUCTED : 0));
            struct ber_reader inside = ber_inside(&item);
            if (nests)
                draw_items(random, depth + 1, NULL, &inside);
            else
                assert_int_equal(item.length, length);
        } else if (nests) {
            ber_open(writer, tag);
            draw_items(random, depth + 1, writer, NULL);
            if (spills)
                ber_spill(writer);
            ber_close(writer);
        } else {
            ber_put(writer, tag, filler, length);
        }
    }
    if (reader)
        assert_ptr_equal(reader->at, reader->end);
}

static void items_survive_writing_framing_and_reading(void **state UNUSED)
{
    for (uint64_t seed = 0; seed < ROUNDS; seed++) {
        struct ber_writer writer = {0};
        struct random random = {seed};
        ber_open(&writer, BER_SEQUENCE);
        draw_items(&random, 0, &writer, NULL);
        ber_close(&writer);

        struct ber_framer framer = {0};
        struct ber_fault fault;
        for (size_t size = 0; size < writer.length; size += random_between(&random, 1, 40))
            assert_int_equal(ber_frame(&framer, writer.data, size, &fault), BER_SHORT);
        assert_int_equal(ber_frame(&framer, writer.data, writer.length, &fault), BER_OK);
        assert_int_equal(framer.size, writer.length);

        struct ber_item item = only_item(&writer);
        struct ber_reader reader = ber_inside(&item);
        assert_true(ber_check(&item, 6, &fault));
        draw_items(&(struct random){seed}, 0, NULL, &reader);
        ber_writer_release(&writer);
    }
}

static void draw_value(struct random *random, enum tree_type type, struct tree_value *value)
{
    tree_value_number(value, any_number(random));
    if (type == TREE_OCTETS) {
        value->length = random_between(random, 0, TREE_OCTETS_MAX);
        for (size_t i = 0; i < value->length; i++)
            value->octets[i] = (uint8_t)random_next(random);
    } else if (type == TREE_OID) {
        value->length = random_between(random, 2, TREE_OID_MAX);
        value->oid[0] = random_between(random, 0, 2);
        value->oid[1] = random_between(random, 0, value->oid[0] == 2 ? 999 : 39);
        for (size_t i = 2; i < value->length; i++)
            value->oid[i] = (uint32_t)any_number(random);
    }
}

static void values_survive_a_round_trip(void **state UNUSED)
{
    static const enum tree_type types[] = {TREE_COUNTER64, TREE_OCTETS, TREE_OID};
    struct random random = {1};
    for (size_t i = 0; i < 10 * ROUNDS; i++) {
        enum tree_type type = types[i % COUNT_OF(types)];
        struct ber_writer writer = {0};
        struct tree_value value;
        struct tree_value back;
        draw_value(&random, type, &value);
        wire_put_value(&writer, 43, type, &value);
        struct ber_item item = only_item(&writer);
        assert_true(wire_read_value(&item, type, &back));
        assert_true(tree_value_equal(type, &value, &back));
        ber_writer_release(&writer);
    }
}

static bool open_message(struct message *message, struct ber_writer *writer,
                         const struct seal_key *key)
{
    struct wire_error failure;
    return message_read_leader(message, writer->data, writer->length, &failure) &&
           message->sealed && message_unseal(message, key, &failure) &&
           message_read_body(message, &failure);
}

static void a_sealed_message_opens_unless_a_bit_changed(void **state UNUSED)
{
    struct seal_key key = {"noc", {1, 2, 3}};
    struct random random = {2};
    for (size_t i = 0; i < ROUNDS; i++) {
        struct wire_error sent = {any_number(&random), any_number(&random), {"a \"text\""}};
        struct message_head head = {MESSAGE_REPLY, any_number(&random), MESSAGE_BY_ENCRYPTION,
                                    .reply_key_name = "other"};
        int64_t time_ms = any_number(&random);
        struct ber_writer writer = {0};
        struct message message;
        message_begin(&writer, &head);
        wire_put_error(&writer, &sent);
        message_end(&writer, &key, time_ms);
        if (i % 2) {
            writer.data[random_next(&random) % writer.length] ^= 1 << random_between(&random, 0, 7);
            assert_false(open_message(&message, &writer, &key));
        } else {
            struct wire_error got = {0};
            struct ber_item item;
            assert_true(open_message(&message, &writer, &key));
            assert_true(message.id == head.id && message.time_ms == time_ms);
            assert_string_equal(message.key_name, "noc");
            assert_string_equal(message.reply_key_name, "other");
            struct ber_reader reader = ber_inside(&message.data);
            assert_true(ber_next(&reader, &item) && wire_read_error(&item, &got));
            assert_true(got.code == sent.code && got.offset == sent.offset);
            assert_string_equal(got.error.text, sent.error.text);
        }
        ber_writer_release(&writer);
    }
}

static void an_event_text_may_be_empty_and_is_escaped(void **state UNUSED)
{
    static const char *const texts[][2] = {{"", ""}, {"a\033b", "a\\x1bb"}};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct ber_writer writer = {0};
        struct wire_event event = {.code = 3, .time_ms = INT64_C(1) << 41};
        text_copy(event.text, sizeof event.text, texts[i][0]);
        wire_put_event(&writer, &event);
        struct ber_item item = only_item(&writer);
        assert_int_equal(item.tag, WIRE_EVENT);
        assert_true(wire_read_event(&item, &event));
        assert_string_equal(event.text, texts[i][1]);
        ber_writer_release(&writer);
    }
}

static void attributes_carry_a_declaration(void **state UNUSED)
{
    struct tree_node *leaf = TREE_NODE(40, "on", TREE_ENUM, .flags = TREE_WRITABLE, .units = "u",
                                       .labels = tree_truth, .description = "Whether [so].");
    struct tree_node *entry = TREE_NODE(1, "e", TREE_ENTRY, .index = (uint32_t[]){2, 7, 0},
                                        .children = (struct tree_node *[]){leaf, NULL});
    struct ber_writer writer = {0};
    struct attributes got;
    tree_link(entry);
    attributes_put(&writer, 40, leaf);
    struct ber_item item = only_item(&writer);
    assert_true(attributes_read(&item, &got));
    assert_true(got.number == 40 && got.type == TREE_ENUM && got.flags == TREE_WRITABLE);
    assert_string_equal(got.description, "Whether [so].");
    assert_string_equal(got.units, "u");
    assert_string_equal(tree_label_name(got.labels, TREE_FALSE), "false");

    writer.length = 0;
    attributes_put(&writer, 1, entry);
    item = only_item(&writer);
    assert_true(attributes_read(&item, &got));
    assert_int_equal(got.type, TREE_ENTRY);
    assert_memory_equal(got.index, entry->index, 3 * sizeof got.index[0]);
    ber_writer_release(&writer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_has_the_published_octets),
        cmocka_unit_test(every_section_may_have_either_length_form),
        cmocka_unit_test(a_fault_has_its_code_and_offset),
        cmocka_unit_test(items_survive_writing_framing_and_reading),
        cmocka_unit_test(values_survive_a_round_trip),
        cmocka_unit_test(a_sealed_message_opens_unless_a_bit_changed),
        cmocka_unit_test(an_event_text_may_be_empty_and_is_escaped),
        cmocka_unit_test(attributes_carry_a_declaration),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
