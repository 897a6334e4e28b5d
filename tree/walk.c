#include "tree/walk.h"

#include <assert.h>

static void enter(struct tree_walk *walk, const struct tree_node *node)
{
    assert(walk->depth < TREE_DEPTH_MAX);
    walk->levels[walk->depth++] = (struct tree_walk_level){node, node->children};
}

static void begin_rows(struct tree_walk *walk, const struct tree_node *table, size_t first,
                       size_t count)
{
    walk->node = tree_entry(table);
    walk->row = NULL;
    walk->seek = TREE_SEEK_POSITION;
    walk->position = first;
    walk->rows_left = count;
}

void tree_walk_below(struct tree_walk *walk, const struct tree_node *node)
{
    walk->depth = 0;
    tree_walk_skip_rows(walk);
    enter(walk, node);
}

void tree_walk_rows(struct tree_walk *walk, const struct tree_node *table, size_t first,
                    size_t count)
{
    walk->depth = 0;
    begin_rows(walk, table, first, count);
}

void tree_walk_from(struct tree_walk *walk, const struct tree_node *table,
                    const struct tree_key *key, size_t count)
{
    tree_walk_rows(walk, table, 0, count);
    walk->seek = TREE_SEEK_KEY;
    walk->key = *key;
}

static void *find_row(const struct tree_walk *walk, const struct tree_rows *rows)
{
    if (walk->seek == TREE_SEEK_AFTER_ROW)
        return tree_rows_next(rows, walk->row);
    if (walk->seek == TREE_SEEK_AFTER_KEY)
        return tree_rows_after(rows, &walk->key);
    if (walk->seek == TREE_SEEK_KEY)
        return tree_rows_from(rows, &walk->key);
    return tree_rows_at(rows, walk->position);
}

static bool next_row(struct tree_walk *walk)
{
    const struct tree_node *table = walk->node->parent;
    walk->row = walk->rows_left > 0 ? find_row(walk, tree_table_rows(table)) : NULL;
    if (!walk->row) {
        walk->seek = TREE_SEEK_NONE;
        return false;
    }
    walk->seek = TREE_SEEK_AFTER_ROW;
    walk->rows_left--;
    tree_table_visit(table, walk->row);
    return true;
}

enum tree_walk_step tree_walk_next(struct tree_walk *walk)
{
    if (walk->seek != TREE_SEEK_NONE && next_row(walk))
        return TREE_WALK_ROW;
    if (walk->depth == 0)
        return TREE_WALK_DONE;

    struct tree_walk_level *level = &walk->levels[walk->depth - 1];
    if (!*level->next_child) {
        walk->node = level->node;
        return --walk->depth > 0 ? TREE_WALK_LEAVE : TREE_WALK_DONE;
    }
    walk->node = *level->next_child++;
    if (tree_type_is_leaf(walk->node->type))
        return TREE_WALK_LEAF;
    if (walk->node->type == TREE_ENTRY) {
        begin_rows(walk, level->node, 0, SIZE_MAX);
        return TREE_WALK_ENTRY;
    }
    enter(walk, walk->node);
    return TREE_WALK_ENTER;
}

void tree_walk_skip_rows(struct tree_walk *walk)
{
    walk->seek = TREE_SEEK_NONE;
    walk->row = NULL;
}

void tree_walk_pause(struct tree_walk *walk)
{
    if (walk->seek != TREE_SEEK_AFTER_ROW)
        return;
    tree_rows_key(tree_table_rows(walk->node->parent), walk->row, &walk->key);
    walk->seek = TREE_SEEK_AFTER_KEY;
    walk->row = NULL;
}
