#include "tests/unit/unit.h"

#include "base/random.h"
#include "tree/format.h"
#include "tree/rows.h"
#include "tree/txn.h"

#define ITEMS 1000

struct item {
    struct tree_link link;
    uint32_t id;
    int32_t level;
    bool present;
};

static struct item items[ITEMS];
static struct tree_rows rows;
static int abandoned;

static void item_key(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct item *)row)->id);
}

static struct tree_rows *item_rows(void *context)
{
    return context;
}

static bool prepare(void *context UNUSED, struct tree_txn *txn, struct tree_edit *edit,
                    struct tree_refusal *refusal)
{
    int64_t level = tree_edit_value(edit, 2)->number;
    if (level == 7)
        tree_txn_save(txn, "items", "lucky", json_true());
    return level != 13 || tree_refuse(refusal, TREE_INCONSISTENT, 2, "unlucky");
}

static void commit(void *context UNUSED, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    ((struct item *)edit->row)->level = (int32_t)tree_edit_value(edit, 2)->number;
}

static void abandon(void *context UNUSED, struct tree_edit *edit UNUSED)
{
    abandoned++;
}

static struct tree_node *columns[] = {
    TREE_NODE(1, "id", TREE_UNSIGNED, TREE_FIELD(struct item, id)),
    TREE_NODE(2, "level", TREE_INTEGER, TREE_FIELD(struct item, level), .flags = TREE_WRITABLE,
              .min = -1, .max = 99),
    NULL,
};

static struct tree_node *entry[] = {
    TREE_NODE(1, "item", TREE_ENTRY, .children = columns, .index = (const uint32_t[]){1, 0}),
    NULL,
};

static struct tree_node table = {
    .name = "items",
    .type = TREE_TABLE,
    .children = entry,
    .rows = item_rows,
    .writer = &(struct tree_writer){.prepare = prepare, .commit = commit, .abandon = abandon},
};

static int set_up(void **state UNUSED)
{
    rows = TREE_ROWS(struct item, link, item_key);
    for (uint32_t i = 0; i < ITEMS; i++)
        items[i] = (struct item){.id = i};
    tree_link(&table);
    tree_bind(&table, &rows);
    abandoned = 0;
    return 0;
}

static size_t height(const struct tree_link *link)
{
    if (!link)
        return 0;
    size_t left = height(link->child[0]);
    size_t right = height(link->child[1]);
    return 1 + (left > right ? left : right);
}

static void compare_with_model(void)
{
    size_t position = 0;
    struct item *next = tree_rows_first(&rows);
    for (uint32_t id = 0; id < ITEMS; id++) {
        assert_ptr_equal(tree_rows_find_number(&rows, id), items[id].present ? &items[id] : NULL);
        if (items[id].present) {
            assert_ptr_equal(next, &items[id]);
            assert_ptr_equal(tree_rows_at(&rows, position++), next);
            next = tree_rows_next(&rows, next);
        }
        assert_ptr_equal(tree_rows_after(&rows, &(struct tree_key){1, {id}}), next);
    }
    assert_int_equal(tree_rows_count(&rows), position);
    assert_in_range(height(rows.root), 0, 20);
}

static void rows_stay_ordered_and_shallow(void **state UNUSED)
{
    struct random random = {172};
    for (uint32_t step = 0; step < 20 * ITEMS; step++) {
        struct item *item = &items[step < ITEMS ? step : random_between(&random, 0, ITEMS - 1)];
        if (item->present)
            tree_rows_remove(&rows, item);
        else
            assert_null(tree_rows_insert(&rows, item));
        item->present = !item->present;
        if (step % 499 == 0)
            compare_with_model();
    }
}

static bool set_levels(int64_t first, int64_t second, struct tree_refusal *refusal)
{
    struct tree tree = {.root = &table};
    struct tree_txn *txn = tree_txn_begin(&tree, TREE_DOOR_HEMP, "test");
    bool good = true;
    for (size_t i = 0; good && i < 2; i++) {
        struct tree_edit *edit = tree_txn_add(txn, TREE_UPDATE, &table, &items[i], refusal);
        struct tree_value value = {.number = i ? second : first};
        good = tree_edit_set(txn, edit, columns[1], &value, refusal);
    }
    good = good && tree_txn_commit(txn, refusal) == TREE_DONE;
    tree_txn_end(txn);
    return good;
}

static void a_transaction_changes_all_or_nothing(void **state UNUSED)
{
    struct tree_refusal refusal;
    assert_null(tree_rows_insert(&rows, &items[0]));
    assert_null(tree_rows_insert(&rows, &items[1]));
    assert_false(set_levels(1, 100, &refusal));
    assert_int_equal(refusal.fault, TREE_WRONG_VALUE);
    assert_false(set_levels(1, 13, &refusal));
    assert_int_equal(abandoned, 1);
    assert_false(set_levels(1, 7, &refusal));
    assert_contains(refusal.error.text, "state DIR");
    assert_int_equal(items[0].level, 0);
    assert_true(set_levels(-1, 2, &refusal));
    assert_int_equal(abandoned, 3);

    struct tree_value value;
    assert_true(tree_read(columns[1], &items[0], &value));
    assert_int_equal(value.number, -1);
}

static void values_round_trip_as_text_and_json(void **state UNUSED)
{
    const struct {
        struct tree_node leaf;
        const char *typed, *shown;
    } cases[] = {
        {{.name = "a", .type = TREE_UNSIGNED, .units = "milliseconds"}, "1.5s", "1500"},
        {{.name = "b", .type = TREE_ENUM, .labels = tree_truth}, "2", "false"},
        {{.name = "c", .type = TREE_NSAP}, "490001AB", "49.0001.ab"},
        {{.name = "d", .type = TREE_MAC}, "09-00-2B-00-00-04", "09:00:2b:00:00:04"},
        {{.name = "e", .type = TREE_OID}, ".1.3.4294967295", "1.3.4294967295"},
        {{.name = "f", .type = TREE_TEXT}, "a\tb", "a\\x09b"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct tree_node *leaf = &cases[i].leaf;
        struct tree_value value;
        struct tree_value again;
        struct error error;
        char text[TREE_TEXT_SIZE];
        assert_true(tree_parse(leaf, cases[i].typed, &value, &error));
        assert_string_equal(tree_format(leaf, &value, text), cases[i].shown);
        json_t *json = tree_to_json(leaf, &value);
        assert_true(tree_from_json(leaf, json, &again, &error));
        assert_true(tree_value_equal(leaf->type, &value, &again));
        json_decref(json);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(rows_stay_ordered_and_shallow, set_up),
        cmocka_unit_test_setup(a_transaction_changes_all_or_nothing, set_up),
        cmocka_unit_test(values_round_trip_as_text_and_json),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
