/* How managers change the session and job tables. Edits of one transaction take effect in order, so
 * a session can be created and started along with its first jobs. The writers are in
 * session_edits.c and job_edits.c, and this is what they share. */
#ifndef TRAF_JOB_EDITS_H
#define TRAF_JOB_EDITS_H

#include "traf/job/ien172_states.h"
#include "tree/txn.h"

enum session_column {
    SESSION_COLUMN_ID = 1,
    SESSION_COLUMN_COMMAND = 3,
    SESSION_COLUMN_OWNER = 5,
    SESSION_COLUMN_ROW_STATUS = 6,
};

extern const struct tree_writer session_writer, job_writer;

/* The getter of both `command` columns, which always read 0. */
bool edits_read_command(const void *row, const struct tree_node *leaf, struct tree_value *value);

int64_t edit_number_or(const struct tree_edit *edit, uint32_t column, int64_t otherwise);
uint32_t edit_id(const struct tree_edit *edit);

/* The command that it gives; a delete is TRAF_END. The second refuses one that makes no sense. */
enum traf_command edit_command(const struct tree_edit *edit);
bool edit_check_command(const struct tree_edit *edit, uint32_t column,
                        struct tree_refusal *refusal);

/* The edit before `edit` that concerns a row of that writer's table, or NULL. */
const struct tree_edit *edit_find_earlier(const struct tree_txn *txn, const struct tree_edit *edit,
                                          const struct tree_writer *writer, uint32_t id);

/* Sets the key of a new row, unless a row or an earlier edit has that id. */
bool edit_claim_id(const struct tree_txn *txn, struct tree_edit *edit, uint32_t id,
                   struct tree_refusal *refusal);

/* Refuses a request that both stops a session and changes its jobs, and is false. */
bool edit_refuse_mixed_request(uint32_t session, struct tree_refusal *refusal);

#endif
