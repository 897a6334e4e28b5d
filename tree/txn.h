/* A transaction: edits of rows and dictionaries that happen all together or not at all.
 *
 * A protocol begins one, adds edits and their values, commits and ends it. Ending it after
 * tree_txn_prepare alone is a dry run.
 *
 * Most are over within one turn of the event loop. One that waits for the disk, or has many edits,
 * becomes the tree's holder and lasts longer. There is one holder at a time. Short transactions go
 * on beside it, unless they touch what it has prepared. A transaction that is refused with
 * TREE_BUSY is to be ended, and begun again after tree_wait. */
#ifndef TREE_TXN_H
#define TREE_TXN_H

#include <jansson.h>

#include "tree/rows.h"
#include "tree/tree.h"

#define TREE_SLICE 128 /* edits, or parts of one, in a turn of the loop */
#define TREE_MANAGER_SIZE 80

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
    /* TREE_ACTIVE or TREE_NOT_IN_SERVICE where the row is to become that, or else 0. A new row is
     * active by default, and only a new row may be out of service for want of a value. */
    enum tree_row_status row_status;
    bool prepared;
    bool is_long;                   /* the owner's prepare sets it if lead_in may take many turns */
    bool is_part;                   /* of the edit after it; see tree_txn_add_part */
    bool borrows;                   /* its settings are another edit's */
    const struct tree_node *target; /* a table or a dictionary */
    /* To update or delete. It is good only for this edit's own prepare and commit, and in the
     * second it is NULL if the row has gone meanwhile. */
    void *row;
    struct tree_setting *settings;
    size_t count;
    void *plan; /* the owner's, from prepare until commit or abandon */
    struct tree_link link;
    struct tree_key key; /* for a create, the owner's prepare sets it */
};

enum tree_txn_stage {
    TREE_TXN_OPEN,
    TREE_TXN_SAVING,
    TREE_TXN_UNSAVED,
    TREE_TXN_APPLYING,
    TREE_TXN_APPLIED,
};

struct tree_txn {
    struct tree *tree;
    enum tree_door door;
    char manager[TREE_MANAGER_SIZE]; /* who asks, for owners and events: an address, "local", "snmp"
                                      */
    struct tree_edit *first, *last;

    /* The rest is private. */
    enum tree_txn_stage stage;
    size_t count;
    struct tree_edit *unprepared, *unapplied; /* the first of each */
    struct tree_rows claims;                  /* the prepared edits, by target and key */
    json_t *changes;                          /* to be saved */
    struct error failure;                     /* of the saving */
    bool orphaned;
};

/* How the owner of a table or dictionary changes it. Each function gets the node's context.
 *
 * Every edit is prepared before the first is committed, so prepare must allow for the edits before
 * it and for those of tree_txn_rival. Commit must allow for all that can happen in between without
 * a transaction. No row has two edits. */
struct tree_writer {
    /* Checks what the declaration cannot, and reserves what commit needs. Nothing that a manager
     * can see may change. A refusal leaves nothing to abandon. */
    bool (*prepare)(void *context, struct tree_txn *txn, struct tree_edit *edit,
                    struct tree_refusal *refusal);
    void (*commit)(void *context, struct tree_txn *txn, struct tree_edit *edit); /* cannot fail */
    void (*abandon)(void *context, struct tree_edit *edit); /* optional; undoes prepare */
    /* Optional: called for each edit of a slice before any of them is committed. For an edit that
     * `is_long`, it may do a slice of the work, and return false to be called again. */
    bool (*lead_in)(void *context, struct tree_txn *txn, struct tree_edit *edit);
    bool creates, deletes;
};

enum tree_progress {
    TREE_DONE,
    TREE_REFUSED,
    TREE_PAUSED,  /* call again in a later turn */
    TREE_WAITING, /* call again after tree_wait */
};

struct tree_txn *tree_txn_begin(struct tree *tree, enum tree_door door, const char *manager);

/* Adds an edit, or refuses and returns NULL. */
struct tree_edit *tree_txn_add(struct tree_txn *txn, enum tree_action action,
                               const struct tree_node *target, void *row,
                               struct tree_refusal *refusal);

/* Adds an edit that does to another row what `model` does. */
void tree_txn_add_like(struct tree_txn *txn, const struct tree_edit *model, void *row);

/* For an owner's prepare, where its row stands for a row of another table: adds an edit of that
 * row, which is committed just before `whole`. Give it its values, and pass it to the second. */
struct tree_edit *tree_txn_add_part(struct tree_txn *txn, struct tree_edit *whole,
                                    enum tree_action action, const struct tree_node *target,
                                    void *row);
bool tree_txn_prepare_part(struct tree_txn *txn, struct tree_edit *part,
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

/* For an owner: whether the row is out of service afterwards, given whether it is now. */
static inline bool tree_edit_suspends(const struct tree_edit *edit, bool suspended)
{
    return edit->row_status ? edit->row_status != TREE_ACTIVE : suspended;
}

/* For an owner's prepare: saves a record with the commit, as tree_changes_add describes. */
void tree_txn_save(struct tree_txn *txn, const char *section, const char *key, json_t *record);

/* For an owner's prepare: the first edit of the holder, if that is another transaction. Those that
 * are not `prepared` are over. */
const struct tree_edit *tree_txn_rival(const struct tree_txn *txn);

/* Whether such an edit that is not over concerns a row. An edit's own row is checked for it. */
bool tree_txn_is_claimed(const struct tree_txn *txn, const struct tree_node *target,
                         const struct tree_key *key);

/* Refuses with TREE_BUSY, and is false. */
bool tree_txn_busy(struct tree_refusal *refusal);

/* Prepares the edits that were added since the last call. */
bool tree_txn_prepare(struct tree_txn *txn, struct tree_refusal *refusal);

/* Makes it the holder, so that more can be added in a later turn. Prepare all edits first. */
bool tree_txn_hold(struct tree_txn *txn, struct tree_refusal *refusal);

/* Prepares what is not yet prepared, saves, and applies. Afterwards an edit's row may be gone:
 * look it up again by its key. */
enum tree_progress tree_txn_commit(struct tree_txn *txn, struct tree_refusal *refusal);

/* Takes back a commit that still waits for the disk. False where it is sure to be applied. */
bool tree_txn_withdraw(struct tree_txn *txn);

/* Abandons what was not committed, and frees the transaction. A commit that is under way becomes an
 * orphan instead. Takes NULL. */
void tree_txn_end(struct tree_txn *txn);

/* Carries on with the holder if it is an orphan. Call it whenever the tree wakes its waiters. */
enum tree_progress tree_txn_advance_orphan(struct tree *tree);

/* Once the store has finished its writes: applies what is left of a commit under way. */
void tree_txn_settle(struct tree *tree);

#endif
