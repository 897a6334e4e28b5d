#include "traf/job/edits.h"

#include "traf/probes/registry.h"

int64_t edit_number_or(const struct tree_edit *edit, uint32_t column, int64_t otherwise)
{
    const struct tree_value *value = tree_edit_value(edit, column);
    return value ? value->number : otherwise;
}

uint32_t edit_id(const struct tree_edit *edit)
{
    return edit->key.parts[0];
}

enum traf_command edit_command(const struct tree_edit *edit)
{
    uint32_t column = edit->target->writer == &job_writer ? COLUMN_COMMAND : SESSION_COLUMN_COMMAND;
    return edit->action == TREE_DELETE ? TRAF_END : edit_number_or(edit, column, TRAF_NO_COMMAND);
}

bool edit_check_command(const struct tree_edit *edit, uint32_t column, struct tree_refusal *refusal)
{
    if (tree_edit_value(edit, column) && edit_command(edit) == TRAF_NO_COMMAND)
        return tree_refuse(refusal, TREE_WRONG_VALUE, column, "0 is not a command");
    if (edit->action == TREE_CREATE && edit_command(edit) == TRAF_END)
        return tree_refuse(refusal, TREE_INCONSISTENT, column,
                           "an entry cannot be created and ended at once");
    return true;
}

const struct tree_edit *edit_find_earlier(const struct tree_txn *txn, const struct tree_edit *edit,
                                          const struct tree_writer *writer, uint32_t id)
{
    for (const struct tree_edit *each = txn->first; each != edit; each = each->next)
        if (each->target->writer == writer && edit_id(each) == id)
            return each;
    return NULL;
}

bool edit_claim_id(const struct tree_txn *txn, struct tree_edit *edit, uint32_t id,
                   struct tree_refusal *refusal)
{
    if (tree_rows_find_number(tree_table_rows(edit->target), id) ||
        edit_find_earlier(txn, edit, edit->target->writer, id))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_ID, "%s %u exists already",
                           tree_entry(edit->target)->name, id);
    edit->key = (struct tree_key){.length = 1, .parts = {id}};
    return true;
}

bool edit_refuse_mixed_request(uint32_t session, struct tree_refusal *refusal)
{
    return tree_refuse(refusal, TREE_INCONSISTENT, SESSION_COLUMN_COMMAND,
                       "one request cannot both stop session %u and change its jobs", session);
}

bool edits_read_command(const void *row UNUSED, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    return tree_value_number(value, TRAF_NO_COMMAND);
}
