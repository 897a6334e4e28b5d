#include "agent/snmp/scan.h"

#include "tree/rows.h"

bool scan_get(const struct catalog *catalog, struct binding *binding)
{
    const struct catalog_object *object = &catalog->objects[binding->place.object];
    if (!object->table)
        return place_is_scalar(&binding->place) && tree_read(object->leaf, NULL, &binding->value);
    void *row = tree_rows_find(tree_table_rows(object->table), &binding->place.key);
    return row && tree_read(object->leaf, tree_table_visit(object->table, row), &binding->value);
}

/* Keeps the instance at `at`, if it has a value. */
static void take(struct scan *scan, const struct tree_node *leaf, const void *row)
{
    struct binding *binding = &scan->found[scan->count];
    if (tree_read(leaf, row, &binding->value)) {
        binding->place = scan->at;
        scan->count++;
    }
}

static void scan_scalar(struct scan *scan, const struct tree_node *leaf)
{
    if (scan->at.key.length == 0 || (scan->inclusive && place_is_scalar(&scan->at))) {
        scan->at.key = (struct tree_key){.length = 1};
        take(scan, leaf, NULL);
    }
}

/* Returns whether it reached the column's end. */
static bool scan_column(struct scan *scan, const struct catalog_object *object, size_t *steps)
{
    const struct tree_rows *rows = tree_table_rows(object->table);
    void *row = scan->inclusive ? tree_rows_find(rows, &scan->at.key) : NULL;
    if (!row)
        row = tree_rows_after(rows, &scan->at.key);
    for (; row && scan->count < scan->wanted && *steps < SCAN_STEPS_MAX; ++*steps) {
        tree_rows_key(rows, row, &scan->at.key);
        take(scan, object->leaf, tree_table_visit(object->table, row));
        row = tree_rows_next(rows, row);
    }
    return !row;
}

void scan_next(struct scan *scan)
{
    size_t steps = 0;
    while (!scan_ended(scan) && scan->count < scan->wanted && steps < SCAN_STEPS_MAX) {
        const struct catalog_object *object = &scan->catalog->objects[scan->at.object];
        if (!object->table)
            scan_scalar(scan, object->leaf);
        if (!object->table || scan_column(scan, object, &steps))
            scan->at = (struct place){.object = scan->at.object + 1};
        scan->inclusive = false;
    }
}
