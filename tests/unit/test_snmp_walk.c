/* What a walk costs the control thread, counted in cells read. */
#include <poll.h>
#include <stdlib.h>

#include "agent/snmp/lookahead.h"
#include "agent/snmp/scan.h"
#include "base/loop.h"
#include "tests/unit/unit.h"
#include "tree/rows.h"

#define ROWS 20000

struct row {
    struct tree_link link;
    uint32_t id;
    bool has_value;
};

static struct row table_rows[ROWS];
static struct tree_rows rows;
static atomic_size_t reads;
static struct bridge bridge;
static bool stopping;

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct row *)row)->id);
}

static struct tree_rows *rows_of(void *context UNUSED)
{
    return &rows;
}

/* The first column is sparse, and the second is full. */
static bool get(const void *object, const struct tree_node *leaf, struct tree_value *value)
{
    const struct row *row = object;
    reads++;
    return (leaf->number == 2 || row->has_value) && tree_value_number(value, row->id);
}

static struct tree_node *columns[] = {
    TREE_NODE(1, "sparse", TREE_UNSIGNED, .get = get),
    TREE_NODE(2, "full", TREE_UNSIGNED, .get = get),
    NULL,
};
static struct tree_node *entry[] = {TREE_NODE(1, "row", TREE_ENTRY, .children = columns), NULL};
static struct tree_node *top[] = {
    TREE_NODE(1, "rows", TREE_TABLE, .children = entry, .rows = rows_of), NULL};
static struct tree_node root = {.type = TREE_DICT, .children = top};
static struct tree tree = {.root = &root};

static void *control(void *argument UNUSED)
{
    struct pollfd mail = {.fd = mailbox_fd(bridge.control), .events = POLLIN};
    while (!stopping && poll(&mail, 1, -1) == 1)
        mailbox_run(bridge.control);
    return NULL;
}

static void stop(void *argument UNUSED)
{
    stopping = true;
}

static void assert_next(struct lookahead *lookahead, size_t column, uint32_t row,
                        size_t next_column, uint32_t next_row)
{
    const struct binding *next;
    assert_true(lookahead_next(lookahead, &(struct place){column, {1, {row}}}, &next));
    assert_non_null(next);
    assert_int_equal(next->place.object, next_column);
    assert_int_equal(next->value.number, next_row);
}

static void one_scan_is_short(void **state UNUSED)
{
    struct binding found;
    struct scan scan = {&bridge.catalog, .found = &found, .wanted = 1};
    reads = 0;
    scan_next(&scan);
    assert_int_equal(scan.count, 0);
    assert_int_equal(reads, SCAN_STEPS_MAX);
}

static void a_walk_by_rows_does_not_search_an_empty_column_each_time(void **state UNUSED)
{
    struct lookahead *lookahead = lookahead_create(&bridge);
    reads = 0;
    for (uint32_t row = 0; row < ROWS; row += 10) {
        assert_next(lookahead, 0, row, 1, 1);
        assert_next(lookahead, 1, row, 1, row + 1);
    }
    assert_in_range(reads, ROWS, 50 * ROWS); /* searching each time would take 1,000 * ROWS */
    lookahead_destroy(lookahead);
}

static void a_change_shows_at_once(void **state UNUSED)
{
    struct lookahead *lookahead = lookahead_create(&bridge);
    assert_next(lookahead, 0, 0, 1, 1);
    table_rows[9999].has_value = true;
    tree_rows_remove(&rows, &table_rows[1]);
    tree.generation++;
    assert_next(lookahead, 1, 1, 1, 3);
    assert_next(lookahead, 0, 5, 0, 10000);
    assert_next(lookahead, 0, 9999, 0, 10000);
    assert_next(lookahead, 0, 10000, 1, 1);
    lookahead_destroy(lookahead);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_scan_is_short),
        cmocka_unit_test(a_walk_by_rows_does_not_search_an_empty_column_each_time),
        cmocka_unit_test(a_change_shows_at_once),
    };
    struct error error;
    pthread_t thread;
    rows = TREE_ROWS(struct row, link, key_of);
    for (uint32_t i = 0; i < ROWS; i++) {
        table_rows[i].id = i + 1;
        tree_rows_insert(&rows, &table_rows[i]);
    }
    tree_link(&root);
    bridge = (struct bridge){catalog_build(&root), mailbox_create(NULL, &error), .tree = &tree};
    if (!bridge.control || !loop_thread_start(&thread, "control", control, NULL, &error))
        return EXIT_FAILURE;
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    mailbox_post(bridge.control, stop, NULL);
    pthread_join(thread, NULL);
    return failed;
}
