/* A running object tree: its root, those who hear its events, and where it saves state. */
#ifndef TREE_TREE_H
#define TREE_TREE_H

#include <stdatomic.h>

#include "tree/node.h"

#define TREE_SUBSCRIBERS_MAX 8

struct tree_event;
typedef void tree_event_fn(const struct tree_event *event, void *context);

/* Set `root`, and leave the rest zero. */
struct tree {
    const struct tree_node *root;
    const struct tree_store *store; /* NULL where nothing is saved */

    /* Moves on with each committed change and each event. Any thread may read it, to learn that
     * what it copied from the tree is out of date. */
    atomic_uint generation;

    int64_t next_event_id;
    size_t subscriber_count;
    struct {
        tree_event_fn *function;
        void *context;
    } subscribers[TREE_SUBSCRIBERS_MAX];
};

#endif
