/* A running object tree: its root, those who hear its events, where it saves state, and those who
 * wait for it. */
#ifndef TREE_TREE_H
#define TREE_TREE_H

#include <stdatomic.h>
#include <sys/queue.h>

#include "tree/node.h"

#define TREE_SUBSCRIBERS_MAX 8

struct tree_event;
typedef void tree_event_fn(const struct tree_event *event, void *context);

/* Set `wake` and `context`, and leave the rest zero. `wake` must only ask the loop for a turn. */
struct tree_waiter {
    void (*wake)(void *context);
    void *context;
    struct tree *tree; /* NULL while it does not wait */
    TAILQ_ENTRY(tree_waiter) link;
};

/* Set `root`, and leave the rest zero. */
struct tree {
    const struct tree_node *root;
    const struct tree_store *store; /* NULL where nothing is saved */

    /* Moves on with each committed change and each event. Any thread may read it, to learn that
     * what it copied from the tree is out of date. */
    atomic_uint generation;

    struct tree_txn *holder; /* the one transaction that lasts beyond a turn of the loop, or NULL */
    TAILQ_HEAD(, tree_waiter) waiters;

    int64_t next_event_id;
    int64_t first_unwritten_event; /* its id, or 0 where a kill would lose none */
    size_t subscriber_count;
    struct {
        tree_event_fn *function;
        void *context;
    } subscribers[TREE_SUBSCRIBERS_MAX];
};

/* Has the waiter woken once, when the holder has ended or the disk has done some work. It must then
 * look again at what it waits for. */
void tree_wait(struct tree *tree, struct tree_waiter *waiter);
void tree_wait_cancel(struct tree_waiter *waiter);

/* Wakes every waiter, the longest waiting first. */
void tree_wake(struct tree *tree);

#endif
