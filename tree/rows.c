/* A weight-balanced tree with the parameters 3 and 2. The subtree sizes that balance it also find
 * a row by its position. */
#include "tree/rows.h"

#define LEFT 0
#define RIGHT 1

static size_t size_of(const struct tree_link *link)
{
    return link ? link->size : 0;
}

static size_t weight(const struct tree_link *link)
{
    return size_of(link) + 1;
}

static void *row_of(const struct tree_rows *rows, struct tree_link *link)
{
    return link ? (char *)link - rows->link_offset : NULL;
}

static struct tree_link *link_of(const struct tree_rows *rows, const void *row)
{
    return (struct tree_link *)((const char *)row + rows->link_offset);
}

static void attach(struct tree_link *parent, int side, struct tree_link *child)
{
    parent->child[side] = child;
    if (child)
        child->parent = parent;
}

static void replace(struct tree_rows *rows, struct tree_link *old, struct tree_link *heir)
{
    if (old->parent) {
        attach(old->parent, old->parent->child[RIGHT] == old, heir);
        return;
    }
    rows->root = heir;
    if (heir)
        heir->parent = NULL;
}

static void recount(struct tree_link *link)
{
    link->size = size_of(link->child[LEFT]) + size_of(link->child[RIGHT]) + 1;
}

/* Lifts a link above its parent, on whose `side` it hangs. */
static void lift(struct tree_rows *rows, struct tree_link *parent, int side, struct tree_link *link)
{
    replace(rows, parent, link);
    attach(parent, side, link->child[!side]);
    attach(link, !side, parent);
    recount(parent);
    recount(link);
}

static void rebalance(struct tree_rows *rows, struct tree_link *link)
{
    while (link) {
        struct tree_link *parent = link->parent;
        int side = size_of(link->child[RIGHT]) > size_of(link->child[LEFT]);
        struct tree_link *heavy = link->child[side];
        recount(link);
        if (heavy && weight(heavy) > 3 * weight(link->child[!side])) {
            struct tree_link *inner = heavy->child[!side];
            if (inner && weight(inner) >= 2 * weight(heavy->child[side])) {
                lift(rows, heavy, !side, inner);
                heavy = inner;
            }
            lift(rows, link, side, heavy);
        }
        link = parent;
    }
}

size_t tree_rows_count(const struct tree_rows *rows)
{
    return size_of(rows->root);
}

void tree_rows_key(const struct tree_rows *rows, const void *row, struct tree_key *key)
{
    key->length = 0;
    rows->key_of(row, key);
}

static int compare(const struct tree_rows *rows, const struct tree_key *key, struct tree_link *link)
{
    struct tree_key other;
    tree_rows_key(rows, row_of(rows, link), &other);
    return tree_key_compare(key, &other);
}

void *tree_rows_insert(struct tree_rows *rows, void *row)
{
    struct tree_key key;
    tree_rows_key(rows, row, &key);
    struct tree_link *parent = NULL;
    struct tree_link **place = &rows->root;
    while (*place) {
        parent = *place;
        int order = compare(rows, &key, parent);
        if (order == 0)
            return row_of(rows, parent);
        place = &parent->child[order > 0];
    }
    *place = link_of(rows, row);
    **place = (struct tree_link){.parent = parent, .size = 1};
    rebalance(rows, parent);
    return NULL;
}

void tree_rows_insert_before(struct tree_rows *rows, void *row, void *next)
{
    struct tree_link *parent = next ? link_of(rows, next) : NULL;
    struct tree_link **place = parent ? &parent->child[LEFT] : &rows->root;
    for (; *place; place = &parent->child[RIGHT])
        parent = *place;
    *place = link_of(rows, row);
    **place = (struct tree_link){.parent = parent, .size = 1};
    rebalance(rows, parent);
}

static struct tree_link *leftmost(struct tree_link *link)
{
    while (link->child[LEFT])
        link = link->child[LEFT];
    return link;
}

void tree_rows_replace(struct tree_rows *rows, void *old, void *row)
{
    struct tree_link *link = link_of(rows, old);
    struct tree_link *heir = link_of(rows, row);
    heir->size = link->size;
    attach(heir, LEFT, link->child[LEFT]);
    attach(heir, RIGHT, link->child[RIGHT]);
    replace(rows, link, heir);
}

void tree_rows_remove(struct tree_rows *rows, void *row)
{
    struct tree_link *link = link_of(rows, row);
    struct tree_link *lowest_changed = link->parent;
    if (link->child[LEFT] && link->child[RIGHT]) {
        struct tree_link *heir = leftmost(link->child[RIGHT]);
        lowest_changed = heir->parent == link ? heir : heir->parent;
        replace(rows, heir, heir->child[RIGHT]);
        attach(heir, LEFT, link->child[LEFT]);
        attach(heir, RIGHT, link->child[RIGHT]);
        replace(rows, link, heir);
    } else {
        replace(rows, link, link->child[link->child[RIGHT] != NULL]);
    }
    rebalance(rows, lowest_changed);
}

void *tree_rows_find(const struct tree_rows *rows, const struct tree_key *key)
{
    struct tree_link *link = rows->root;
    while (link) {
        int order = compare(rows, key, link);
        if (order == 0)
            break;
        link = link->child[order > 0];
    }
    return row_of(rows, link);
}

void *tree_rows_find_number(const struct tree_rows *rows, uint32_t number)
{
    return tree_rows_find(rows, &(struct tree_key){.length = 1, .parts = {number}});
}

void *tree_rows_after(const struct tree_rows *rows, const struct tree_key *key)
{
    struct tree_link *best = NULL;
    for (struct tree_link *link = rows->root; link;) {
        bool before = compare(rows, key, link) < 0;
        if (before)
            best = link;
        link = link->child[!before];
    }
    return row_of(rows, best);
}

void *tree_rows_at(const struct tree_rows *rows, size_t position)
{
    struct tree_link *link = rows->root;
    while (link && position != size_of(link->child[LEFT])) {
        bool right = position > size_of(link->child[LEFT]);
        if (right)
            position -= weight(link->child[LEFT]);
        link = link->child[right];
    }
    return row_of(rows, link);
}

void *tree_rows_next(const struct tree_rows *rows, const void *row)
{
    struct tree_link *link = link_of(rows, row);
    if (link->child[RIGHT])
        return row_of(rows, leftmost(link->child[RIGHT]));
    while (link->parent && link->parent->child[RIGHT] == link)
        link = link->parent;
    return row_of(rows, link->parent);
}
