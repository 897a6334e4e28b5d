#include "traf/job/history_table.h"

#include "traf/job/history.h"
#include "traf/job/result_columns.h"

static struct tree_rows *rows_of_history(void *traf)
{
    return &((struct traf *)traf)->history;
}

static struct tree_rows *rows_of_latest(void *traf)
{
    return &((struct traf *)traf)->latest;
}

static bool get_time(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return column_get_time(period_row_read(row), leaf, value);
}

static bool get_health(const void *row, const struct tree_node *leaf UNUSED,
                       struct tree_value *value)
{
    return tree_value_number(value, period_row_read(row)->health);
}

static bool get_histogram(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return column_get_text(period_row_read(row), leaf, value);
}

static bool get_error(const void *row, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    const char *error = period_row_read(row)->error;
    return error && tree_value_text(value, error);
}

static bool get_result(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return result_column_read(&period_row_read(row)->results, leaf, value);
}

static const struct tree_node *const period_columns[] = {
    TREE_NODE(1, "job", TREE_UNSIGNED, TREE_FIELD(struct period_row, job), ID_RANGE,
              .description = "The id of the job."),
    TREE_NODE(2, "number", TREE_UNSIGNED, TREE_FIELD(struct period_row, number), .min = 1,
              .max = UINT32_MAX, .description = "The number of the period; a job's first is 1."),
    TREE_NODE(3, "startTime", TREE_TEXT, TREE_FIELD(struct period_record, began_wall),
              .get = get_time,
              .description = "When the period began, in UTC, as in 2026-01-02T03:04:05.678Z."),
    TREE_NODE(4, "endTime", TREE_TEXT, TREE_FIELD(struct period_record, ended_wall),
              .get = get_time, .description = "When the period ended, in UTC."),
    TREE_NODE(76, "health", TREE_ENUM, .get = get_health, .labels = health_labels,
              .description = "How the period was judged. One that a command cut short is unknown."),
};

static struct tree_node *const latest_histogram =
    TREE_NODE(75, "rttHistogram", TREE_TEXT, TREE_FIELD(struct period_record, histogram),
              .get = get_histogram,
              .description = "The period's round trips, in the form that the job table has.");

struct tree_node history_table = {
    .number = 4,
    .name = "history",
    .type = TREE_TABLE,
    .description = "The results of each job's past periods. They go when the job ends.",
    .rows = rows_of_history,
    .children = TREE_CHILDREN(
        TREE_NODE(1, "run", TREE_ENTRY, .index = TREE_NUMBERS(1, 2),
                  .description = "One period: a finished run, or 5 seconds of a run with no end.")),
};

struct tree_node latest_table = {
    .number = 5,
    .name = "latest",
    .type = TREE_TABLE,
    .description = "The latest period of each job that has had one since it was started. A row "
                   "changes only when the next period has been judged, so it is the one to poll.",
    .rows = rows_of_latest,
    .children = TREE_CHILDREN(
        TREE_NODE(1, "period", TREE_ENTRY, .index = TREE_NUMBERS(1),
                  .description = "One job's latest period, with every result as a gauge.")),
};

static void declare_entry(struct tree_node *entry, bool gauges)
{
    for (size_t i = 0; i < COUNT_OF(period_columns); i++)
        tree_adopt_copy(entry, period_columns[i]);
    result_columns_declare(entry, get_result, get_error, gauges);
}

void history_tables_declare(void)
{
    declare_entry(history_table.children[0], false);
    declare_entry(latest_table.children[0], true);
    tree_adopt(latest_table.children[0], latest_histogram);
}
