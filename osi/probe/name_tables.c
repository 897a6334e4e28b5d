/* osi.names, which is the hosts file, and osi.lookups, which asks DNS as well. */

#include "base/text.h"
#include "osi/probe/service.h"

static bool get_host_name(const void *object, const struct tree_node *leaf UNUSED,
                          struct tree_value *value)
{
    return tree_value_text(value, ((const struct osi_host *)object)->name);
}

static struct tree_rows *name_rows(void *context)
{
    return osi_hosts_rows(((struct osi_service *)context)->config->hosts);
}

static struct tree_node *name_columns[] = {
    TREE_NODE(1, "address", TREE_NSAP, TREE_FIELD(struct osi_host, address),
              .description = "An address or a prefix in the hosts file."),
    TREE_NODE(2, "name", TREE_TEXT, .get = get_host_name,
              .description = "The first name that the file gives it."),
    NULL,
};

static struct tree_node *name_entry[] = {
    TREE_NODE(1, "host", TREE_ENTRY, .children = name_columns, .index = (const uint32_t[]){1, 0},
              .description = "One address and its name."),
    NULL,
};

struct tree_node osi_names_table = {
    .number = 1,
    .name = "names",
    .type = TREE_TABLE,
    .children = name_entry,
    .rows = name_rows,
    .description = "The OSI hosts file, by address.",
};

enum column {
    NAME = 2,
    ADDRESS,
    ROW_STATUS,
    STATE = 20,
    FAILURE,
};

enum state {
    WAITING = 1,
    FOUND = 2,
    FAILED = 3,
};

struct question {
    struct request_row row;
    enum state state;
    struct osi_lookup_result result;
    struct osi_lookup *lookup;
};

static void cancel_question(struct request_row *row)
{
    osi_lookup_cancel(((struct question *)row)->lookup);
}

const struct request_table_kind osi_lookup_requests = {
    .plural = "look-ups",
    .row_size = sizeof(struct question),
    .max = 256,
    .per_second = 100,
    .burst = 300,
    .cancel = cancel_question,
};

static bool prepare(void *context, struct tree_txn *txn, struct tree_edit *edit,
                    struct tree_refusal *refusal)
{
    struct osi_service *service = context;
    struct tree_value name;
    struct tree_value address;
    if (request_edit_is_trivial(edit))
        return true;
    bool has_name = request_edit_value(edit, NAME, &name) && (name.length || !edit->row);
    bool has_address = request_edit_value(edit, ADDRESS, &address);
    if (has_name ? has_address : !has_address && request_edit_needs_all(edit))
        return tree_refuse(refusal, TREE_INCONSISTENT, NAME,
                           "a look-up needs either a name or an address");
    struct question *question =
        request_table_prepare(&service->lookups, txn, edit, has_name || has_address, refusal);
    if (!question)
        return false;
    question->state = WAITING;
    if (has_name)
        text_copy(question->result.name, sizeof question->result.name, name.text);
    if (has_address)
        nsap_set(&question->result.address, address.octets, address.length);
    return true;
}

static void on_answer(const struct osi_lookup_result *result, void *context)
{
    struct question *question = context;
    question->state = result->found ? FOUND : FAILED;
    if (result->found)
        question->result = *result;
    else
        question->result.error = result->error;
    question->lookup = NULL;
    request_row_finish(&question->row);
}

static void commit(void *context, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    struct osi_service *service = context;
    struct question *question = request_table_commit(edit);
    if (question) {
        const struct osi_lookup_result *asked = &question->result;
        question->lookup =
            asked->address.length
                ? osi_find_name(&service->names, &asked->address, on_answer, question)
                : osi_find_address(&service->names, asked->name, on_answer, question);
    }
}

static struct tree_rows *lookup_rows(void *context)
{
    return &((struct osi_service *)context)->lookups.rows;
}

static bool get_failure(const void *object, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    const struct question *question = object;
    return question->state == FAILED && tree_value_text(value, question->result.error.text);
}

static const struct tree_label states[] = {
    {WAITING, "waiting"}, {FOUND, "found"}, {FAILED, "failed"}, {0}};

static struct tree_node *lookup_columns[] = {
    TREE_NODE(REQUEST_ROW_ID, "id", TREE_UNSIGNED, TREE_FIELD(struct question, row.id), .min = 1,
              .max = UINT32_MAX, .description = "Names the look-up. Over HEMP it may be left out."),
    TREE_NODE(NAME, "name", TREE_TEXT, TREE_FIELD(struct question, result.name),
              .flags = TREE_CREATE_ONLY,
              .description = "The name whose address is wanted, or the name that was found."),
    TREE_NODE(ADDRESS, "address", TREE_NSAP, TREE_FIELD(struct question, result.address),
              .flags = TREE_CREATE_ONLY,
              .description = "The address whose name is wanted, or the address that was found."),
    TREE_NODE(ROW_STATUS, "rowStatus", TREE_ROW_STATUS, .get = request_row_get_status,
              .flags = TREE_WRITABLE,
              .description =
                  "The look-up starts when the row becomes active, and can then only be destroyed. "
                  "A row that is not active goes 5 minutes after its last change."),
    TREE_NODE(STATE, "state", TREE_ENUM, TREE_FIELD(struct question, state), .labels = states,
              .description = "How far the look-up has come."),
    TREE_NODE(FAILURE, "failure", TREE_TEXT, .get = get_failure,
              .description = "Why nothing was found."),
    NULL,
};

static struct tree_node *lookup_entry[] = {
    TREE_NODE(1, "lookup", TREE_ENTRY, .children = lookup_columns,
              .index = (const uint32_t[]){REQUEST_ROW_ID, 0},
              .description = "One look-up, which is created with either a name or an address."),
    NULL,
};

struct tree_node osi_lookups_table = {
    .number = 3,
    .name = "lookups",
    .type = TREE_TABLE,
    .children = lookup_entry,
    .rows = lookup_rows,
    .writer = &(const struct tree_writer){prepare, commit, request_table_abandon, .creates = true,
                                          .deletes = true},
    .description = "Questions that managers have put to the agent's OSI hosts file and DNS. A row "
                   "that is not deleted goes 10 seconds after its outcome.",
};
