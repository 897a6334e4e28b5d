#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "osi/probe/dns.h"
#include "osi/probe/names.h"
#include "tree/request_table.h"

#define NE7 "49.0001.0000.0000.0007.00"

static char logged[4096];

static struct osi_hosts *hosts_of(const char *text)
{
    char path[32];
    struct error error;
    int file = memfd_create("hosts", 0);
    int log = memfd_create("log", 0);
    int standard_error = dup(STDERR_FILENO);
    dprintf(file, "%s", text);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    dup2(log, STDERR_FILENO);
    struct osi_hosts *hosts = osi_hosts_load(path, &error);
    dup2(standard_error, STDERR_FILENO);
    memset(logged, 0, sizeof logged);
    assert_true(pread(log, logged, sizeof logged - 1, 0) >= 0);
    close(standard_error);
    close(log);
    close(file);
    assert_non_null(hosts);
    return hosts;
}

static const char *name_of(const struct osi_hosts *hosts, const char *text)
{
    struct nsap address;
    struct error error;
    assert_true(nsap_parse(text, &address, &error));
    const char *name = osi_hosts_name(hosts, &address);
    return name ? name : "";
}

static void a_bad_line_is_explained_and_gives_no_name(void **state UNUSED)
{
    static const char *const cases[][2] = {
        {"49.001 odd", "odd number of hex digits"},
        {"49.00g1 letter", "\"g\", which is not a hex digit"},
        {NE7, "no name after it"},
        {"cafe " NE7, "put the NSAP first"},
        {NE7 ",ne7", "put spaces alone before the names"},
        {NE7 " one,two", "put spaces alone between names"},
        {NE7 " one " NE7, "a second address"},
        {"39 480f 8000 0000 0001 00 spaced", "without spaces"},
        {"49.0001.0000.0000.0007 00 spaced", "without spaces"},
        {"192.168.10.12 printer", "is an IP address"},
        {"::1 localhost", "is an IP address"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[256];
        snprintf(text, sizeof text, "49.0002 north\n%s\n49.0003 south\n", cases[i][0]);
        struct osi_hosts *hosts = hosts_of(text);
        assert_contains(logged, ":2: ");
        assert_contains(logged, cases[i][1]);
        assert_int_equal(tree_rows_count(osi_hosts_rows(hosts)), 2);
        osi_hosts_destroy(hosts);
    }
}

static void a_name_covers_a_system_but_not_the_next_area(void **state UNUSED)
{
    struct osi_hosts *hosts = hosts_of(NE7 " ne7 107\n49.0002 north\n");
    assert_string_equal(logged, "");
    assert_non_null(osi_hosts_address(hosts, "107"));
    assert_string_equal(name_of(hosts, "49.0001.0000.0000.0007.1d"), "ne7");
    assert_string_equal(name_of(hosts, "49.0001.0000.0000.0007"), "ne7");
    assert_string_equal(name_of(hosts, "49.0001.0000.0000.0008.00"), "");
    assert_string_equal(name_of(hosts, "49.0002"), "north");
    assert_string_equal(name_of(hosts, "49.0003"), "");
    osi_hosts_destroy(hosts);
}

static void text_is_an_nsap_a_name_or_a_mistake(void **state UNUSED)
{
    static const struct {
        const char *text;
        enum osi_text kind;
        const char *outcome; /* the address, or part of the error */
    } cases[] = {
        {"NE7", OSI_TEXT_KNOWN, NE7},
        {"49000100000000000700", OSI_TEXT_KNOWN, NE7},
        {"0X4.900.01000000000007.0.0.", OSI_TEXT_KNOWN, NE7},
        {"39.480F.8000.0500.0000.0001.0001.0A0B0C0D.0204.00", OSI_TEXT_KNOWN,
         "39.480f.8000.0500.0000.0001.0001.0a0b.0c0d.0204.00"},
        {"0x49.10.20.30", OSI_TEXT_KNOWN, "49.1020.30"},
        {"cafe", OSI_TEXT_NAME, ""},
        {"3com.example.net", OSI_TEXT_NAME, ""},
        {"1234-NE", OSI_TEXT_NAME, ""},
        {"12.rack.example.net", OSI_TEXT_NAME, ""},
        {"49.0001.000O", OSI_TEXT_BAD, "not a hex digit"},
        {"49.001", OSI_TEXT_BAD, "odd number of hex digits"},
        {"0x49.00g1", OSI_TEXT_BAD, "\"g\", which is not a hex digit"},
        {NE7 NE7 "00", OSI_TEXT_BAD, "21 octets"},
        {"192.0.2.1", OSI_TEXT_BAD, "is an IP address"},
    };
    struct osi_hosts *hosts = hosts_of(NE7 " ne7\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct nsap address;
        struct error error;
        char text[NSAP_TEXT_SIZE];
        assert_int_equal(osi_read_address(hosts, cases[i].text, &address, &error), cases[i].kind);
        if (cases[i].kind == OSI_TEXT_KNOWN)
            assert_string_equal(nsap_format(&address, text), cases[i].outcome);
        if (cases[i].kind == OSI_TEXT_BAD)
            assert_contains(error.text, cases[i].outcome);
    }
    osi_hosts_destroy(hosts);
}

static void a_dns_answer_is_read_past_an_alias_and_never_past_its_end(void **state UNUSED)
{
    static const char message[] = "\0\1\x81\x80\0\1\0\2\0\0\0\0"
                                  "\3ne7\0\0\x16\0\1"
                                  "\xc0\x0c\0\5\0\1\0\0\0\0\0\3\1x\0"
                                  "\1x\0\0\x16\0\1\0\0\0\0\0\3\x49\0\2";
    struct nsap address;
    for (size_t length = 1; length < sizeof message; length++) {
        uint8_t *cut = memcpy(alloc_zero(length, 1), message, length);
        assert_int_equal(osi_dns_read_address(cut, length, &address), length == sizeof message - 1);
        free(cut);
    }
    char name[OSI_NAME_SIZE];
    assert_string_equal(osi_dns_reverse_name(&address, name), "2.0.0.0.9.4.nsap.int.");
}

static void cancel_nothing(struct request_row *row UNUSED)
{
}

static void a_row_that_is_left_goes_after_its_outcome(void **state UNUSED)
{
    static const struct request_table_kind kind = {
        "rows", sizeof(struct request_row), 1, 1, 1, cancel_nothing};
    struct event_base *loop = event_base_new();
    struct request_table table;
    request_table_init(&table, &kind, loop);
    struct request_row *row = alloc_zero(1, sizeof *row);
    *row = (struct request_row){.id = 1, .status = TREE_ACTIVE, .table = &table};
    assert_ptr_equal(request_table_commit(&(struct tree_edit){.plan = row}), row);
    assert_false(evtimer_pending(row->expiry, NULL));

    struct timeval due;
    time_t before = time(NULL);
    request_row_finish(row);
    assert_true(evtimer_pending(row->expiry, &due));
    assert_in_range(due.tv_sec, before + 9, time(NULL) + 11);
    event_active(row->expiry, EV_TIMEOUT, 0);
    event_base_loop(loop, EVLOOP_NONBLOCK);
    assert_int_equal(tree_rows_count(&table.rows), 0);
    event_base_free(loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bad_line_is_explained_and_gives_no_name),
        cmocka_unit_test(a_name_covers_a_system_but_not_the_next_area),
        cmocka_unit_test(text_is_an_nsap_a_name_or_a_mistake),
        cmocka_unit_test(a_dns_answer_is_read_past_an_alias_and_never_past_its_end),
        cmocka_unit_test(a_row_that_is_left_goes_after_its_outcome),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
