/* State that outlives the process: JSON records, each under a section and a key. The agent
 * provides the store. What a manager changes is saved through its transaction instead.
 *
 * Writes reach the disk in the order given. While the agent starts, each is over when its call
 * returns. From then on none waits for the disk. */
#ifndef TREE_STORE_H
#define TREE_STORE_H

#include <jansson.h>

#include "tree/tree.h"

/* Takes one record, which stays the store's. False stops the reading. */
typedef bool tree_record_fn(const char *key, json_t *record, void *context, struct error *error);

/* A write is on disk, or else has failed and left nothing. The tree's waiters are woken next. */
typedef void tree_saved_fn(void *context, const struct error *failure);

struct tree_store {
    /* Takes over {section: {key: record, or null to forget it}}, and saves all of it or nothing. */
    void (*write)(void *context, json_t *changes, tree_saved_fn *saved, void *argument);
    /* Takes back the unfinished write with this argument, whose function is then not called. False
     * if it is too late. */
    bool (*withdraw)(void *context, const void *argument);
    bool (*each)(void *context, const char *section, tree_record_fn *function, void *argument,
                 struct error *error);
    void *context;
};

/* Adds to a set of changes, and takes over the reference to `record`. NULL forgets the key. */
void tree_changes_add(json_t *changes, const char *section, const char *key, json_t *record);

/* Saves a set of changes, or one record. Another thread takes it over, so the caller must keep no
 * part of it. With no store it fails, and says how to get one. */
void tree_store_write(struct tree *tree, json_t *changes, tree_saved_fn *saved, void *context);
void tree_store_put(struct tree *tree, const char *section, const char *key, json_t *record,
                    tree_saved_fn *saved, void *context);

/* Only while the agent starts: reads the records of a section, oldest key first. With no store
 * there are none. The function must not write to the store. */
bool tree_store_each(struct tree *tree, const char *section, tree_record_fn *function,
                     void *context, struct error *error);

#endif
