/* A depth-first walk of the tree that can pause between any two steps, so that a server can send a
 * large reply in slices. It only finds objects; the caller reads and encodes them.
 *
 *     struct tree_walk walk;
 *     tree_walk_below(&walk, tree->root);
 *     for (enum tree_walk_step step; (step = tree_walk_next(&walk)) != TREE_WALK_DONE;)
 *         print(step, walk.node, walk.row);
 *
 * Call tree_walk_pause before rows can be added or removed, as on a return to the event loop. The
 * walk then keeps the last row's key in place of the row. So no row comes twice, and each row that
 * exists throughout comes once. A walk owns no memory, and one that is all zero is done. */
#ifndef TREE_WALK_H
#define TREE_WALK_H

#include "tree/rows.h"

enum tree_walk_step {
    TREE_WALK_DONE,
    TREE_WALK_ENTER, /* `node` is a dictionary or table, whose contents follow */
    TREE_WALK_LEAVE, /* `node` is the dictionary or table that has ended */
    TREE_WALK_LEAF,  /* `node` is a leaf of a dictionary */
    TREE_WALK_ENTRY, /* `node` is a table's entry, whose rows follow, if it has any */
    TREE_WALK_ROW,   /* `row` is refreshed and ready for tree_read; `node` is its entry */
};

struct tree_walk {
    const struct tree_node *node;
    void *row;

    /* The rest is private. First the open dictionaries and tables, outermost first. */
    size_t depth;
    struct tree_walk_level {
        const struct tree_node *node;
        struct tree_node *const *next_child;
    } levels[TREE_DEPTH_MAX];

    /* How to find the next row of the entry `node`. */
    enum tree_walk_seek {
        TREE_SEEK_NONE,
        TREE_SEEK_POSITION,
        TREE_SEEK_KEY,
        TREE_SEEK_AFTER_ROW,
        TREE_SEEK_AFTER_KEY,
    } seek;
    size_t position, rows_left;
    struct tree_key key;
};

/* Each of these three starts a walk, and reads no row until its first step. */

/* Everything inside a dictionary or table. The node itself is neither entered nor left. */
void tree_walk_below(struct tree_walk *walk, const struct tree_node *node);

/* Only rows: up to `count` of a table, from position `first`, which counts from 0. */
void tree_walk_rows(struct tree_walk *walk, const struct tree_node *table, size_t first,
                    size_t count);

/* The same, from the first row whose key is not before `key`. */
void tree_walk_from(struct tree_walk *walk, const struct tree_node *table,
                    const struct tree_key *key, size_t count);

enum tree_walk_step tree_walk_next(struct tree_walk *walk);

/* After TREE_WALK_ENTRY or TREE_WALK_ROW, leaves out the table's remaining rows. */
void tree_walk_skip_rows(struct tree_walk *walk);

/* Lets go of `row`. The next step resumes the walk. */
void tree_walk_pause(struct tree_walk *walk);

#endif
