#include "traf/job/history_table.h"

#include <time.h>

#include "traf/job/history.h"
#include "traf/job/result_columns.h"

static bool get_start_time(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    int64_t began = ((const struct past_run *)row)->began_wall;
    time_t seconds = began / SECOND;
    struct tm parts;
    char text[64];
    size_t length = strftime(text, sizeof text, "%FT%T", gmtime_r(&seconds, &parts));
    snprintf(text + length, sizeof text - length, ".%03dZ", (int)(began % SECOND / MILLISECOND));
    return tree_value_text(value, text);
}

static struct tree_rows *rows_of_history(void *traf)
{
    return &((struct traf *)traf)->history;
}

static struct tree_node *history_columns[] = {
    TREE_NODE(1, "job", TREE_UNSIGNED, TREE_FIELD(struct past_run, job), ID_RANGE,
              .description = "The id of the job."),
    TREE_NODE(2, "number", TREE_UNSIGNED, TREE_FIELD(struct past_run, number), .min = 1,
              .max = UINT32_MAX, .description = "The number of the run; a job's first is 1."),
    TREE_NODE(3, "startTime", TREE_TEXT, .get = get_start_time,
              .description = "When the run began, in UTC, as in 2026-01-02T03:04:05.678Z."),
    NULL,
};

struct tree_node history_table = {
    .number = 4,
    .name = "history",
    .type = TREE_TABLE,
    .description = "The results of each job's past runs. They go when the job ends.",
    .rows = rows_of_history,
    .children = TREE_CHILDREN(TREE_NODE(1, "run", TREE_ENTRY, .index = TREE_NUMBERS(1, 2),
                                        .description = "One past run.")),
};

void history_table_declare(void)
{
    struct tree_node *entry = history_table.children[0];
    for (struct tree_node **column = history_columns; *column; column++)
        tree_adopt(entry, *column);
    result_columns_declare(entry, offsetof(struct past_run, results),
                           offsetof(struct past_run, error));
}
