#include "tests/unit/unit.h"

#include "base/address.h"
#include "base/clock.h"
#include "base/crc32.h"
#include "base/nsap.h"
#include "base/quantity.h"
#include "base/text.h"
#include "base/throttle.h"

static struct error error;

static int64_t milliseconds(const char *text)
{
    int64_t value;
    return quantity_duration(text, SECOND, MILLISECOND, 0, UINT32_MAX, &value, &error) ? value : -1;
}

static int64_t count(const char *text)
{
    int64_t value;
    return quantity_count(text, 0, UINT32_MAX, &value, &error) ? value : -1;
}

static void quantities_take_suffixes(void **state UNUSED)
{
    int64_t value;
    assert_int_equal(milliseconds("10"), 10000);
    assert_int_equal(milliseconds("1.5s"), 1500);
    assert_int_equal(milliseconds("1m30s"), 90000);
    assert_int_equal(milliseconds("250MS"), 250);
    assert_int_equal(count("1.5k"), 1500);
    assert_int_equal(count("2Mpps"), 2000000);
    assert_true(quantity_size("1KiB", 0, 65535, &value, &error));
    assert_int_equal(value, 1024);
    assert_true(quantity_bit_rate("2.5Gbit/s", 0, INT64_MAX, &value, &error));
    assert_int_equal(value, 2500000000);
    assert_true(quantity_share("0.5%", 0, 1000000, &value, &error));
    assert_int_equal(value, 5000);
    assert_false(quantity_share("0.5", 0, 1000000, &value, &error));
}

static void doubtful_quantities_are_refused(void **state UNUSED)
{
    static const char *const counts[][2] = {
        {"1,000", "comma"},   {"1.000", "ambiguous"},
        {"1.5", "whole"},     {"-1", "negative"},
        {"", "not a number"}, {"5G", "outside"},
        {"3x", "suffix"},     {"99999999999999999999", "digits"},
    };
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        assert_int_equal(count(counts[i][0]), -1);
        assert_contains(error.text, counts[i][1]);
    }
    assert_int_equal(milliseconds("1m30"), -1);
    assert_int_equal(milliseconds("10us"), -1);
    assert_int_equal(milliseconds("999999999d"), -1);
}

static void addresses_round_trip(void **state UNUSED)
{
    static const char *const cases[][2] = {
        {"192.0.2.1", "192.0.2.1:151"},
        {"192.0.2.1:7", "192.0.2.1:7"},
        {"[::1]:9", "[::1]:9"},
        {"::1", "[::1]:151"},
        {"[::ffff:192.0.2.1]", "192.0.2.1:151"},
    };
    static const char *const wrong[] = {
        "",       ":7",     "1.2.3",       "010.0.0.1",       "[::1",
        "[::1]7", "::1]:7", "192.0.2.1:0", "192.0.2.1:65536", "example"};
    struct address address;
    char text[ADDRESS_TEXT_SIZE];
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(address_parse(cases[i][0], 151, &address, &error));
        assert_string_equal(address_format(&address, text), cases[i][1]);
    }
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(address_parse(wrong[i], 151, &address, &error));
}

static bool holds(const char *prefix_text, const char *host)
{
    struct prefix prefix;
    struct address address;
    assert_true(prefix_parse(prefix_text, &prefix, &error));
    assert_true(address_from_host(host, 0, &address));
    return prefix_contains(&prefix, &address);
}

static void prefixes_hold_their_hosts_alone(void **state UNUSED)
{
    struct prefix prefix;
    assert_true(holds("192.0.2.128/25", "192.0.2.200"));
    assert_false(holds("192.0.2.128/25", "192.0.2.127"));
    assert_true(holds("[2001:db8::]/32", "2001:db8:1::1"));
    assert_false(holds("192.0.2.7", "192.0.2.6"));
    assert_false(holds("::/0", "::ffff:192.0.2.1"));
    assert_false(prefix_parse("192.0.2.1/24", &prefix, &error));
    assert_false(prefix_parse("192.0.2.0/33", &prefix, &error));
}

static void nsaps_are_read_as_people_write_them(void **state UNUSED)
{
    struct nsap nsap;
    char text[NSAP_TEXT_SIZE];
    assert_true(nsap_parse("0x4.90001aB.cd.00", &nsap, &error));
    assert_string_equal(nsap_format(&nsap, text), "49.0001.abcd.00");
    assert_false(nsap_parse("49.001", &nsap, &error));
    assert_contains(error.text, "odd number");
    assert_false(nsap_parse("49.00g1", &nsap, &error));
    assert_contains(error.text, "\"g\"");
    assert_false(nsap_parse("490001020304050607080910111213141516171819", &nsap, &error));
    assert_contains(error.text, "21 octets");
}

static void text_stays_text(void **state UNUSED)
{
    char out[64];
    const char *text = "a\n\x1b[2J\xc3\xa9\xc2\x9b\xff";
    assert_string_equal(text_escape(out, sizeof out, text, strlen(text)),
                        "a\\x0a\\x1b[2J\xc3\xa9\\xc2\\x9b\\xff");
    assert_string_equal(text_escape_ascii(out, sizeof out, "\xc3\xa9"), "\\xc3\\xa9");
    assert_string_equal(text_copy(out, 3, "a\xc3\xa9"), "a");
}

static void a_throttle_gives_its_burst_then_its_rate(void **state UNUSED)
{
    struct throttle throttle = {.interval = SECOND, .burst = 3};
    int allowed = 0;
    for (int64_t now = 0; now <= 10 * SECOND; now += MILLISECOND)
        allowed += throttle_allow(&throttle, now);
    assert_int_equal(allowed, 13);
}

static void crc32_gives_the_standard_check_value(void **state UNUSED)
{
    assert_int_equal(crc32_add(crc32_add(0, "1234", 4), "56789", 5), 0xcbf43926);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_take_suffixes),
        cmocka_unit_test(doubtful_quantities_are_refused),
        cmocka_unit_test(addresses_round_trip),
        cmocka_unit_test(prefixes_hold_their_hosts_alone),
        cmocka_unit_test(nsaps_are_read_as_people_write_them),
        cmocka_unit_test(text_stays_text),
        cmocka_unit_test(a_throttle_gives_its_burst_then_its_rate),
        cmocka_unit_test(crc32_gives_the_standard_check_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
