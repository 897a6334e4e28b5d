/* An ordered set of rows. Every operation takes logarithmic time, and none allocates: each row
 * holds its own link. */
#ifndef TREE_ROWS_H
#define TREE_ROWS_H

#include "tree/key.h"

struct tree_link {
    struct tree_link *child[2];
    struct tree_link *parent;
    size_t size; /* rows in this subtree */
};

/* Appends a row's index to an empty key. It must not change while the row is in the set. */
typedef void tree_key_fn(const void *row, struct tree_key *key);

struct tree_rows {
    struct tree_link *root;
    size_t link_offset;
    tree_key_fn *key_of;
};

/* An empty set of rows of `type`, whose struct tree_link is `member`. */
#define TREE_ROWS(type, member, key_fn)                                                            \
    ((struct tree_rows){.link_offset = offsetof(type, member), .key_of = (key_fn)})

size_t tree_rows_count(const struct tree_rows *rows);
void tree_rows_key(const struct tree_rows *rows, const void *row, struct tree_key *key);

/* Adds a row and returns NULL. If its key is taken, returns the row that has it instead. */
void *tree_rows_insert(struct tree_rows *rows, void *row);
void tree_rows_remove(struct tree_rows *rows, void *row);

/* Adds a row that sorts just before `next`, or with NULL last. It compares no keys. */
void tree_rows_insert_before(struct tree_rows *rows, void *row, void *next);

/* Puts a row in the place of another, in constant time. Its key must sort to the same place. */
void tree_rows_replace(struct tree_rows *rows, void *old, void *row);

/* Each returns a row or NULL. A reader that pauses keeps a key, not a row, and goes on with
 * tree_rows_after, which takes any key. */
void *tree_rows_find(const struct tree_rows *rows, const struct tree_key *key);
void *tree_rows_after(const struct tree_rows *rows, const struct tree_key *key);
void *tree_rows_at(const struct tree_rows *rows, size_t position); /* from 0 */
void *tree_rows_next(const struct tree_rows *rows, const void *row);

static inline void *tree_rows_first(const struct tree_rows *rows)
{
    return tree_rows_at(rows, 0);
}

/* The row with this key, or else the first after it. */
static inline void *tree_rows_from(const struct tree_rows *rows, const struct tree_key *key)
{
    void *row = tree_rows_find(rows, key);
    return row ? row : tree_rows_after(rows, key);
}

/* For rows whose index is one number. */
void *tree_rows_find_number(const struct tree_rows *rows, uint32_t number);

/* The rows of a table of the tree. */
static inline struct tree_rows *tree_table_rows(const struct tree_node *table)
{
    return table->rows(table->context);
}

/* A reader passes each row through this before it reads the columns. Takes NULL; returns `row`. */
static inline void *tree_table_visit(const struct tree_node *table, void *row)
{
    if (row && table->refresh)
        table->refresh(table->context, row);
    return row;
}

#endif
