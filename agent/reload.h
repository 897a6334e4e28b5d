/* Reads the configuration file again and applies it, a slice in each turn of the loop. */
#ifndef AGENT_RELOAD_H
#define AGENT_RELOAD_H

#include "agent/config.h"
#include "tree/txn.h"

/* Set the first group, and leave the rest zero. */
struct reload {
    const char *path;
    const struct module_host *host;
    struct config **running;

    bool wanted; /* set it to ask for one, also while one is under way */
    struct textfile *file;
    struct config *fresh; /* while it is read, and until it is applied */
    struct tree_txn *txn; /* the tree's holder while it is applied */
};

/* Does a slice. TREE_DONE means that none is wanted or under way. */
enum tree_progress reload_advance(struct reload *reload);

/* Gives up one that is under way, for an agent that stops. */
void reload_abandon(struct reload *reload);

#endif
