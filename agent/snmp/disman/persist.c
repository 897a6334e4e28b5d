#include "agent/snmp/disman/persist.h"

#include <stdlib.h>
#include <string.h>

#include "agent/snmp/disman/columns.h"
#include "agent/snmp/disman/control.h"
#include "agent/snmp/disman/test.h"
#include "base/log.h"
#include "base/quantity.h"
#include "traf/job/job_persist.h"
#include "tree/format.h"
#include "tree/store.h"

#define LIMIT_KEY "MaxConcurrentRequests"

static json_t *column_to_json(const struct tree_node *leaf, const struct tree_value *value)
{
    char hex[2 * PACKET_FILL_MAX + 1];
    return leaf->type == TREE_OCTETS
               ? json_string(text_hex(hex, tree_value_data(value), value->length))
               : tree_to_json(leaf, value);
}

static void save(const struct mib *mib, struct tree_txn *txn, uint32_t job, json_t *record)
{
    char key[sizeof "4294967295"];
    snprintf(key, sizeof key, "%u", job);
    tree_txn_save(txn, mib->kind->name, key, record);
}

void test_save(const struct mib *mib, struct tree_txn *txn, uint32_t job,
               const struct index_texts *index, const struct control *control)
{
    json_t *record = json_pack("{ssss}", "OwnerIndex", index->owner, "TestName", index->name);
    struct tree_value value;
    for (struct tree_node **leaf = tree_entry(mib->kind->control_table)->children; *leaf; leaf++)
        if ((*leaf)->get == column_get_control && control_read(mib->kind, control, *leaf, &value))
            json_object_set_new(record, (*leaf)->name, column_to_json(*leaf, &value));
    save(mib, txn, job, record);
}

void test_forget(const struct mib *mib, struct tree_txn *txn, uint32_t job)
{
    save(mib, txn, job, NULL);
}

void limit_save(const struct mib *mib, struct tree_txn *txn, uint32_t limit)
{
    tree_txn_save(txn, mib->kind->name, LIMIT_KEY, json_integer(limit));
}

struct saved_test {
    struct index_texts index;
    struct control control;
};

static bool read_column(const struct mib_kind *kind, const char *name, const json_t *json,
                        struct saved_test *saved, struct tree_refusal *refusal)
{
    const struct tree_node *leaf = tree_child_named(tree_entry(kind->control_table), name);
    uint8_t octets[PACKET_FILL_MAX];
    size_t length;
    struct tree_value value;
    if (!leaf || !(leaf->get == column_get_control || tree_is_index(leaf)))
        return error_set(&refusal->error, "this version of hempd has no column \"%s\"", name);
    if (leaf->type != TREE_OCTETS) {
        if (!tree_from_json(leaf, json, &value, &refusal->error))
            return false;
    } else if (!json_is_string(json) ||
               !text_unhex(json_string_value(json), octets, sizeof octets, &length)) {
        return error_set(&refusal->error, "%s is not pairs of hex digits", name);
    } else if (!tree_value_long(&value, octets, length) ||
               !tree_check_value(leaf, &value, refusal)) {
        return false;
    }
    if (!tree_is_index(leaf))
        return control_write(kind, &saved->control, leaf, &value, refusal);
    text_copy(leaf->number == COLUMN_OWNER ? saved->index.owner : saved->index.name,
              INDEX_TEXT_MAX + 1, value.text);
    return true;
}

static bool read_record(const struct mib *mib, json_t *record, struct saved_test *saved,
                        struct tree_refusal *refusal)
{
    const char *name;
    json_t *json;
    struct control_row row;
    struct tree_key key = {0};
    json_object_foreach (record, name, json)
        if (!read_column(mib->kind, name, json, saved, refusal))
            return false;
    index_set(&row, saved->index.owner, saved->index.name);
    index_add_to_key(&row, &key);
    if (!json_is_object(record) || tree_rows_find(&mib->controls, &key))
        return error_set(&refusal->error, "it has no index of its own");
    return control_check(mib->kind, &saved->control, refusal);
}

static void restore_test(struct mib *mib, struct job *job, json_t *record)
{
    struct saved_test saved = {.control = mib->kind->defaults};
    struct tree_refusal refusal;
    if (!read_record(mib, record, &saved, &refusal)) {
        log_warning(
            "job %u has a saved row of %sCtlTable that cannot be read, and runs without it: %s",
            job->id, mib->kind->name, refusal.error.text);
        free(saved.control.fill);
        return;
    }
    /* The job has the interface's name, whose index may be another since the host started. */
    unsigned if_index = saved.control.if_index ? if_nametoindex(job->settings.run.interface) : 0;
    if (if_index)
        saved.control.if_index = if_index;
    /* A command to the job is saved with the job alone. */
    if (job->state == JOB_STARTED)
        saved.control.admin = ADMIN_ENABLED;
    else if (job->state == JOB_ABORTED && !job->settings.suspended)
        saved.control.admin = ADMIN_DISABLED;
    test_add(mib, &saved.index, job, &saved.control);
}

static bool restore_record(const char *key, json_t *record, void *context, struct error *error)
{
    struct mib *mib = context;
    int64_t id;
    if (strcmp(key, LIMIT_KEY) == 0 && json_is_integer(record))
        mib->max_concurrent = (uint32_t)clamp(json_integer_value(record), 0, UINT32_MAX);
    if (!quantity_integer(key, 1, INT32_MAX, &id, error))
        return true;
    struct job *job = job_find(mib->traf, (uint32_t)id);
    if (!job || !job->settings.persistent)
        persist_behind(mib->traf, mib->kind->name, (uint32_t)id, NULL); /* its job was ended */
    else if (!job->unreadable && !job->declared && !job_driver(job))
        restore_test(mib, job, record);
    return true;
}

bool mib_restore(struct mib *mib, struct error *error)
{
    return tree_store_each(mib->traf->tree, mib->kind->name, restore_record, mib, error);
}
