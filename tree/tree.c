#include "tree/tree.h"

void tree_wait(struct tree *tree, struct tree_waiter *waiter)
{
    if (waiter->tree)
        return;
    if (TAILQ_EMPTY(&tree->waiters))
        TAILQ_INIT(&tree->waiters);
    TAILQ_INSERT_TAIL(&tree->waiters, waiter, link);
    waiter->tree = tree;
}

void tree_wait_cancel(struct tree_waiter *waiter)
{
    if (waiter->tree)
        TAILQ_REMOVE(&waiter->tree->waiters, waiter, link);
    waiter->tree = NULL;
}

void tree_wake(struct tree *tree)
{
    for (struct tree_waiter *waiter; (waiter = TAILQ_FIRST(&tree->waiters));) {
        tree_wait_cancel(waiter);
        waiter->wake(waiter->context);
    }
}
