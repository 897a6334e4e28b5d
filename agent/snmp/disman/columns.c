#include "agent/snmp/disman/columns.h"

#include "agent/snmp/disman/control.h"
#include "agent/snmp/disman/named_jobs.h"
#include "traf/job/job.h"

const struct tree_label target_types[] = {
    {INET_UNKNOWN, "unknown"}, {INET_IPV4, "ipv4"}, {INET_IPV6, "ipv6"},
    {INET_IPV6Z, "ipv6z"},     {INET_DNS, "dns"},   {0, NULL},
};
const struct tree_label source_types[] = {
    {INET_UNKNOWN, "unknown"}, {INET_IPV4, "ipv4"}, {INET_IPV6, "ipv6"},
    {INET_IPV6Z, "ipv6z"},     {0, NULL},
};
const struct tree_label admin_labels[] = {
    {ADMIN_ENABLED, "enabled"}, {ADMIN_DISABLED, "disabled"}, {0, NULL}};
const struct tree_label storage_labels[] = {
    {STORAGE_VOLATILE, "volatile"}, {STORAGE_NON_VOLATILE, "nonVolatile"}, {0, NULL}};

struct tree_rows *rows_of_controls(void *mib)
{
    return &((struct mib *)mib)->controls;
}

struct tree_rows *rows_of_history(void *mib)
{
    return &((struct mib *)mib)->history;
}

bool column_get_control(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct mib_kind *kind = ((const struct mib *)leaf->context)->kind;
    const struct test *test = test_of(row);
    if (test)
        return control_read(kind, &test->control, leaf, value);
    struct control control;
    named_job_describe(kind, ((const struct control_row *)row)->job, leaf, &control);
    return control_read(kind, &control, leaf, value);
}

bool column_get_row_status(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    return tree_value_number(value, job_row_status(((const struct control_row *)row)->job));
}

enum oper_status oper_status_of(const struct control_row *row)
{
    if (row->is_test)
        return test_of(row)->oper;
    if (row->job->state == JOB_STARTED)
        return OPER_ENABLED;
    return row->job->state == JOB_DONE ? OPER_COMPLETED : OPER_DISABLED;
}

bool column_get_oper_status(const void *row, const struct tree_node *leaf UNUSED,
                            struct tree_value *value)
{
    return oper_status_of(row) && tree_value_number(value, oper_status_of(row));
}

bool column_get_resolved(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct job *job = ((const struct control_row *)row)->job;
    const struct test *test = test_of(row);
    bool by_name = test ? test->control.target.type == INET_DNS
                        : !settings_numeric_host(&job->settings, &(struct address){0});
    return oper_status_of(row) && inet_read(by_name ? &job->runner.peer : NULL, leaf, value);
}

bool column_get_history(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct control_row *owner = ((const struct history_row *)row)->owner;
    struct probe_record record = owner->is_test ? CONTAINER_OF(row, struct kept_probe, row)->record
                                                : named_job_period(owner->job);
    if (leaf->offset == offsetof(struct probe_record, wall))
        return date_and_time_read(record.wall, value);
    if (leaf->offset == offsetof(struct probe_record, responder))
        return inet_read(&record.responder, leaf, value);
    if (leaf->offset == offsetof(struct probe_record, reply_code))
        return tree_value_number(value, record.reply_code);
    return tree_read_field(leaf, &record, value);
}
