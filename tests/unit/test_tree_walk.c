/* The resumable walk, as a server of text would use it. */
#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/util.h"
#include "tree/walk.h"

struct port {
    struct tree_link link;
    uint32_t id;
    uint32_t refreshes;
};

static struct tree_rows ports;

static void key_of_port(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct port *)row)->id);
}

static struct tree_rows *port_rows(void *context UNUSED)
{
    return &ports;
}

static void refresh_port(void *context UNUSED, void *row)
{
    ((struct port *)row)->refreshes++;
}

static struct tree_node *columns[] = {
    TREE_NODE(1, "id", TREE_UNSIGNED, TREE_FIELD(struct port, id)),
    NULL,
};
static struct tree_node *entry[] = {
    TREE_NODE(1, "port", TREE_ENTRY, .children = columns, .index = (const uint32_t[]){1, 0}),
    NULL,
};
static struct tree_node table = {
    2, "ports", TREE_TABLE, .children = entry, .rows = port_rows, .refresh = refresh_port};
static struct tree_node *inside[] = {TREE_NODE(1, "name", TREE_TEXT, .flags = 0), &table, NULL};
static struct tree_node *top[] = {
    TREE_NODE(1, "box", TREE_DICT, .children = inside),
    TREE_NODE(2, "uptime", TREE_TICKS, .flags = 0),
    NULL,
};
static struct tree_node root = {0, "root", TREE_DICT, .children = top};

static void add_port(uint32_t id)
{
    struct port *port = alloc_zero(1, sizeof *port);
    port->id = id;
    assert_null(tree_rows_insert(&ports, port));
}

static void remove_port(void *port)
{
    tree_rows_remove(&ports, port);
    free(port);
}

static int add_ports(void **state UNUSED)
{
    tree_link(&root);
    ports = TREE_ROWS(struct port, link, key_of_port);
    for (uint32_t id = 10; id <= 30; id += 10)
        add_port(id);
    return 0;
}

static int remove_ports(void **state UNUSED)
{
    while (tree_rows_count(&ports) > 0)
        remove_port(tree_rows_first(&ports));
    return 0;
}

/* Takes up to `steps` steps, pauses, and returns them as text. */
static const char *slice(struct tree_walk *walk, size_t steps)
{
    static const char *const marks[] = {[TREE_WALK_ENTER] = "<",
                                        [TREE_WALK_LEAVE] = ">",
                                        [TREE_WALK_LEAF] = "",
                                        [TREE_WALK_ENTRY] = "#"};
    static char text[256];
    size_t used = 0;
    struct tree_value id;
    *text = 0;
    for (enum tree_walk_step step; steps-- > 0 && (step = tree_walk_next(walk)) != TREE_WALK_DONE;
         used = strlen(text)) {
        if (step != TREE_WALK_ROW)
            snprintf(text + used, sizeof text - used, "%s%s ", marks[step], walk->node->name);
        else if (tree_read(tree_child(walk->node, 1), walk->row, &id))
            snprintf(text + used, sizeof text - used, "%d ", (int)id.number);
    }
    tree_walk_pause(walk);
    return text;
}

static void a_pause_at_any_step_changes_nothing(void **state UNUSED)
{
    static const char whole[] = "<box name <ports #port 10 20 30 >ports >box uptime ";
    for (size_t steps = 1; steps < 12; steps++) {
        struct tree_walk walk;
        size_t at = 0;
        tree_walk_below(&walk, &root);
        for (const char *part; *(part = slice(&walk, steps)); at += strlen(part))
            assert_int_equal(strncmp(whole + at, part, strlen(part)), 0);
        assert_int_equal(at, strlen(whole));
    }
}

static void rows_may_come_and_go_in_a_pause(void **state UNUSED)
{
    struct tree_walk walk;
    tree_walk_below(&walk, &table);
    assert_string_equal(slice(&walk, 3), "#port 10 20 ");
    remove_port(tree_rows_find_number(&ports, 20));
    add_port(15);
    add_port(25);
    tree_walk_pause(&walk);
    assert_string_equal(slice(&walk, 1), "25 ");
    remove_ports(NULL);
    assert_string_equal(slice(&walk, SIZE_MAX), "");
}

static void a_range_counts_its_rows_across_pauses(void **state UNUSED)
{
    struct tree_walk walk;
    tree_walk_rows(&walk, &table, 1, 2);
    add_port(5);
    assert_string_equal(slice(&walk, 1), "10 ");
    assert_string_equal(slice(&walk, SIZE_MAX), "20 ");
    tree_walk_rows(&walk, &table, 4, SIZE_MAX);
    assert_string_equal(slice(&walk, SIZE_MAX), "");
    tree_walk_rows(&walk, &table, 0, 0);
    assert_string_equal(slice(&walk, SIZE_MAX), "");
}

static void a_key_gives_its_row_or_the_next(void **state UNUSED)
{
    struct tree_walk walk;
    tree_walk_from(&walk, &table, &(struct tree_key){1, {20}}, 1);
    assert_string_equal(slice(&walk, 1), "20 ");
    assert_string_equal(slice(&walk, SIZE_MAX), "");
    tree_walk_from(&walk, &table, &(struct tree_key){1, {11}}, 1);
    assert_string_equal(slice(&walk, SIZE_MAX), "20 ");
}

static void only_the_rows_that_are_given_are_refreshed(void **state UNUSED)
{
    struct tree_walk walk;
    tree_walk_below(&walk, top[0]);
    assert_string_equal(slice(&walk, 4), "name <ports #port 10 ");
    tree_walk_skip_rows(&walk);
    assert_string_equal(slice(&walk, SIZE_MAX), ">ports ");
    for (struct port *port = tree_rows_first(&ports); port; port = tree_rows_next(&ports, port))
        assert_int_equal(port->refreshes, port->id == 10);
}

static void a_zeroed_walk_is_done(void **state UNUSED)
{
    assert_string_equal(slice(&(struct tree_walk){0}, SIZE_MAX), "");
}

#define WITH_PORTS(test) cmocka_unit_test_setup_teardown(test, add_ports, remove_ports)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_PORTS(a_pause_at_any_step_changes_nothing),
        WITH_PORTS(rows_may_come_and_go_in_a_pause),
        WITH_PORTS(a_range_counts_its_rows_across_pauses),
        WITH_PORTS(a_key_gives_its_row_or_the_next),
        WITH_PORTS(only_the_rows_that_are_given_are_refreshed),
        cmocka_unit_test(a_zeroed_walk_is_done),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
