/* SET, SET-MATCH, CREATE and DELETE, each as one transaction, a slice at a time. */
#ifndef HEMP_QUERY_CHANGE_H
#define HEMP_QUERY_CHANGE_H

#include "hemp/query/match.h"
#include "hemp/query/program.h"
#include "tree/txn.h"

struct change {
    struct tree *tree;
    const char *manager;
    struct step step;
    enum change_stage {
        CHANGE_NONE,
        CHANGE_NEW,
        CHANGE_MATCHING,
        CHANGE_COMMITTING,
        CHANGE_REPLYING,
    } stage;
    struct tree_txn *txn;
    struct tree_refusal refusal;
    struct match match;
    struct tree_key last_seen;         /* the row that the match has got to */
    const struct tree_edit *unreplied; /* the first whose entry is still to be written */
};

void change_begin(struct change *change, struct tree *tree, const char *manager,
                  const struct step *step);

/* Goes on with it, and writes the entries that SET-MATCH and CREATE return. For a SET it writes
 * nothing: the caller reads the items back. Error offsets count from `origin`. */
enum tree_progress change_run(struct change *change, const uint8_t *origin, struct ber_writer *out,
                              struct wire_error *failure);

/* At any stage. A commit that is under way is still applied. */
void change_release(struct change *change);

#endif
