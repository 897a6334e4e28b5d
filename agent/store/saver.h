/* The tree's store: the state file, written by a thread of its own. */
#ifndef AGENT_STORE_SAVER_H
#define AGENT_STORE_SAVER_H

#include "agent/store/state_file.h"
#include "base/background.h"

struct saver {
    struct tree_store store;
    struct tree *tree;
    struct state_file *file;
    struct background *thread;
    LIST_HEAD(, saving) unfinished;
};

/* Becomes the tree's store. Until saver_start, and after saver_stop, each write waits for the disk.
 */
void saver_init(struct saver *saver, struct tree *tree, struct state_file *file);
bool saver_start(struct saver *saver, struct event_base *loop, struct error *error);

/* Finishes the writes that are under way. */
void saver_stop(struct saver *saver);

#endif
