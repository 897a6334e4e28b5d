/* A transaction: edits of rows and dictionaries that happen all together or not at all.
 *
 * A protocol begins one, adds edits and their values, commits and ends it, within one turn of the
 * event loop. Ending it after tree_txn_prepare alone is a dry run. */
#ifndef TREE_TXN_H
#define TREE_TXN_H

#include <jansson.h>

#include "tree/key.h"
#include "tree/tree.h"

enum tree_action {
    TREE_UPDATE,
    TREE_CREATE,
    TREE_DELETE,
};

enum tree_door {
    TREE_DOOR_HEMP,
    TREE_DOOR_SNMP,
    TREE_DOOR_LOCAL, /* the agent itself */
};

struct tree_setting {
    const struct tree_node *leaf;
    struct tree_value value;
};

struct tree_edit {
    struct tree_edit *next;
    enum tree_action action;
    const struct tree_node *target; /* a table or a dictionary */
    void *row;                      /* to update or delete; NULL otherwise */
    struct tree_key key;            /* for a create, the owner's prepare sets it */
    struct tree_setting *settings;
    size_t count;
    void *plan; /* the owner's, from prepare until commit or abandon */
    bool prepared;
};

struct tree_txn {
    struct tree *tree;
    enum tree_door door;
    const char *manager; /* who asks, for owners and events: an address, "local" or "snmp" */
    struct tree_edit *first, *last;
    json_t *changes; /* to be saved */
};

/* How the owner of a table or dictionary changes it. Each function gets the node's context.
 *
 * Every edit is prepared before the first is committed, so prepare must allow for the edits
 * before it, and commit for a row that an earlier commit removed. No row has two edits. */
struct tree_writer {
    /* Checks what the declaration cannot, and reserves what commit needs. Nothing that a manager
     * can see may change. A refusal leaves nothing to abandon. */
    bool (*prepare)(void *context, struct tree_txn *txn, struct tree_edit *edit,
                    struct tree_refusal *refusal);
    void (*commit)(void *context, struct tree_txn *txn, struct tree_edit *edit); /* cannot fail */
    void (*abandon)(void *context, struct tree_edit *edit); /* optional; undoes prepare */
    bool creates, deletes;
};

struct tree_txn tree_txn_begin(struct tree *tree, enum tree_door door, const char *manager);

/* Adds an edit, or refuses and returns NULL. */
struct tree_edit *tree_txn_add(struct tree_txn *txn, enum tree_action action,
                               const struct tree_node *target, void *row,
                               struct tree_refusal *refusal);

/* The edit that updates or deletes a row, or a dictionary with a NULL row, if there is one. It
 * takes time in proportion to the number of edits. */
struct tree_edit *tree_txn_find(const struct tree_txn *txn, const struct tree_node *target,
                                const void *row);

/* Gives a leaf its new value, if its declaration allows. A leaf given twice is refused. */
bool tree_edit_set(const struct tree_txn *txn, struct tree_edit *edit, const struct tree_node *leaf,
                   const struct tree_value *value, struct tree_refusal *refusal);

/* For an owner: the value given for a leaf, or NULL. */
const struct tree_value *tree_edit_value(const struct tree_edit *edit, uint32_t number);

/* For an owner's prepare: saves a record with the commit, as tree_changes_add describes. */
void tree_txn_save(struct tree_txn *txn, const char *section, const char *key, json_t *record);

bool tree_txn_prepare(struct tree_txn *txn, struct tree_refusal *refusal);

/* Prepares what is not yet prepared, saves, and applies. Afterwards an edit's row may be gone:
 * look it up again by its key. */
bool tree_txn_commit(struct tree_txn *txn, struct tree_refusal *refusal);

/* Abandons whatever was not committed, and frees the edits. */
void tree_txn_end(struct tree_txn *txn);

#endif
