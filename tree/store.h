/* State that outlives the process: JSON records, each under a section and a key. The agent
 * provides the store. What a manager changes is saved through its transaction instead. */
#ifndef TREE_STORE_H
#define TREE_STORE_H

#include <jansson.h>

#include "tree/tree.h"

/* Takes one record, which stays the store's. False stops the reading. */
typedef bool tree_record_fn(const char *key, json_t *record, void *context, struct error *error);

struct tree_store {
    /* Saves {section: {key: record, or null to forget it}}: all or nothing, and on disk when it
     * returns. */
    bool (*write)(void *context, json_t *changes, struct error *error);
    bool (*each)(void *context, const char *section, tree_record_fn *function, void *argument,
                 struct error *error);
    void *context;
};

/* Adds to a set of changes, and takes over the reference to `record`. NULL forgets the key. */
void tree_changes_add(json_t *changes, const char *section, const char *key, json_t *record);

/* Saves a set of changes, or one. It waits for the disk. With no store it fails, and says how to
 * get one. The second takes over the reference to `record`. */
bool tree_store_write(struct tree *tree, json_t *changes, struct error *error);
bool tree_store_put(struct tree *tree, const char *section, const char *key, json_t *record,
                    struct error *error);

/* Reads the records of a section, oldest key first. With no store there are none. The function
 * must not write to the store. */
bool tree_store_each(struct tree *tree, const char *section, tree_record_fn *function,
                     void *context, struct error *error);

#endif
