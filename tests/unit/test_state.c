#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/store/state_file.h"

static char directory[64];
static char path[128];
static struct error error;

static int set_up(void **context UNUSED)
{
    snprintf(directory, sizeof directory, "/tmp/hempd-state-XXXXXX");
    assert_non_null(mkdtemp(directory));
    snprintf(path, sizeof path, "%s/hempd.state", directory);
    return 0;
}

static int tear_down(void **context UNUSED)
{
    return unlink(path) || rmdir(directory);
}

static struct state_file *open_state(void)
{
    return state_file_open(directory, &error);
}

static void put(struct state_file *state, const char *key, json_t *record)
{
    struct state_write write = {.changes = json_object()};
    tree_changes_add(write.changes, "s", key, record);
    assert_true(state_file_save(state, &write, &error));
    assert_false(state_file_withdraw(state, &write));
    state_file_compact(state);
    json_decref(write.changes);
}

static bool collect(const char *key, json_t *record, void *context, struct error *unused UNUSED)
{
    return json_object_set(context, key, record) == 0;
}

static void assert_reopens_as(const char *expected)
{
    struct state_file *state = open_state();
    json_t *records = json_object();
    assert_non_null(state);
    assert_true(state_file_each(state, "s", collect, records, &error));
    char *text = json_dumps(records, JSON_COMPACT);
    assert_string_equal(text, expected);
    free(text);
    json_decref(records);
    state_file_close(state);
}

static size_t read_file(char *content, size_t size)
{
    FILE *stream = fopen(path, "r");
    assert_non_null(stream);
    size_t length = fread(content, 1, size, stream);
    fclose(stream);
    return length;
}

static void write_file(const char *content, size_t length)
{
    FILE *stream = fopen(path, "r+");
    assert_non_null(stream);
    assert_int_equal(fwrite(content, 1, length, stream), length);
    assert_int_equal(fflush(stream), 0);
    assert_int_equal(ftruncate(fileno(stream), (off_t)length), 0);
    fclose(stream);
}

static void records_survive_and_the_file_stays_small(void **context UNUSED)
{
    static char content[1 << 18];
    struct state_file *state = open_state();
    assert_int_equal(state_file_last_event(state), -1);
    put(state, "a", json_integer(1));
    memset(content, 'x', 20000);
    for (int i = 0; i < 20; i++)
        put(state, "big", json_string(content));
    put(state, "b", json_string("\n"));
    put(state, "big", NULL);
    state_file_note_event(state, 41);
    assert_null(state_file_open(directory, &error));
    assert_contains(error.text, "another hempd");
    state_file_close(state);

    assert_in_range(read_file(content, sizeof content), 1, 70000);
    assert_reopens_as("{\"a\":1,\"b\":\"\\n\"}");
    state = open_state();
    assert_int_equal(state_file_last_event(state), 41);
    state_file_close(state);
}

/* A crash leaves the old header and any part of the new line. */
static void a_write_cut_at_any_octet_loses_nothing_older(void **context UNUSED)
{
    char before[256];
    char crashed[256];
    struct state_file *state = open_state();
    put(state, "a", json_integer(1));
    size_t old_length = read_file(before, sizeof before);
    put(state, "b", json_integer(2));
    size_t new_length = read_file(crashed, sizeof crashed);
    state_file_close(state);

    memcpy(crashed, before, old_length);
    for (size_t length = old_length; length <= new_length; length++) {
        write_file(crashed, length);
        assert_reopens_as(length < new_length ? "{\"a\":1}" : "{\"a\":1,\"b\":2}");
    }
}

static void assert_refused_and_kept(const char *content, size_t length)
{
    char after[256];
    write_file(content, length);
    assert_null(open_state());
    assert_contains(error.text, path);
    assert_int_equal(read_file(after, sizeof after), length);
    assert_int_equal(memcmp(after, content, length), 0);
}

static void damage_at_any_octet_is_reported_and_kept(void **context UNUSED)
{
    char content[256];
    struct state_file *state = open_state();
    put(state, "a", json_integer(1));
    put(state, "b", json_integer(2));
    state_file_close(state);
    size_t length = read_file(content, sizeof content);
    for (size_t at = 0; at < length; at++) {
        assert_refused_and_kept(content, at);
        content[at] ^= 4;
        assert_refused_and_kept(content, length);
        content[at] ^= 4;
    }
    content[strlen("hempd-state ")] = '2';
    assert_refused_and_kept(content, length);
    assert_contains(error.text, "version 2, newer");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(records_survive_and_the_file_stays_small, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_write_cut_at_any_octet_loses_nothing_older, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(damage_at_any_octet_is_reported_and_kept, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
