#include "agent/archive/row_table.h"

#include "traf/job/result_columns.h"
#include "tree/format.h"

static const struct archive_row *row_of(const void *listed)
{
    return ((const struct listed_row *)listed)->row;
}

static int64_t member_of(const void *listed, const struct tree_node *leaf)
{
    return *(const int64_t *)((const char *)row_of(listed) + leaf->offset);
}

static bool get_nonzero(const void *listed, const struct tree_node *leaf, struct tree_value *value)
{
    return member_of(listed, leaf) > 0 && tree_value_number(value, member_of(listed, leaf));
}

static bool get_count(const void *listed, const struct tree_node *leaf, struct tree_value *value)
{
    return member_of(listed, leaf) >= 0 && tree_value_number(value, member_of(listed, leaf));
}

/* An outage has no periods, and so nothing that was measured. */
static bool get_figure(const void *listed, const struct tree_node *leaf, struct tree_value *value)
{
    return row_of(listed)->periods && get_count(listed, leaf, value);
}

static bool get_result(const void *listed, const struct tree_node *leaf, struct tree_value *value)
{
    return row_of(listed)->periods && result_column_read(&row_of(listed)->results, leaf, value);
}

static bool get_time(const void *listed, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_time_ms(value, member_of(listed, leaf));
}

static bool put_text(struct tree_value *value, const char *text)
{
    return text && *text && tree_value_text(value, text);
}

static bool get_text(const void *listed, const struct tree_node *leaf, struct tree_value *value)
{
    return put_text(value, *(char *const *)((const char *)row_of(listed) + leaf->offset));
}

static bool get_error(const void *listed, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    return put_text(value, row_of(listed)->error);
}

static bool get_protocol(const void *listed, const struct tree_node *leaf UNUSED,
                         struct tree_value *value)
{
    const struct probe_type *type = row_of(listed)->results.type;
    return type && put_text(value, type->name);
}

static bool get_availability(const void *listed, const struct tree_node *leaf UNUSED,
                             struct tree_value *value)
{
    int64_t share = archive_row_availability(row_of(listed));
    return share != NOT_MEASURED && tree_value_number(value, share);
}

#define COLUMN(number, name, type, member, getter, ...)                                            \
    TREE_NODE(number, name, type, .offset = offsetof(struct archive_row, member), .get = (getter), \
              __VA_ARGS__)
#define PERCENTILE(number, name, member, text)                                                     \
    COLUMN(number, name, TREE_UNSIGNED, member, get_figure, .units = "microseconds",               \
           .description = (text))
#define PERIODS(number, name, member, text)                                                        \
    COLUMN(number, name, TREE_UNSIGNED, member, get_count, .units = "periods",                     \
           .description = (text))

static struct tree_node *const columns[] = {
    COLUMN(1, "job", TREE_UNSIGNED, job, get_nonzero,
           .description = "The id of the path's job, if it still has one."),
    COLUMN(2, "number", TREE_UNSIGNED, number, get_nonzero,
           .description = "The number of a single period, which begins again with the agent."),
    COLUMN(3, "startTime", TREE_TEXT, start, get_time,
           .description = "When the first period or the outage began, in UTC."),
    COLUMN(4, "endTime", TREE_TEXT, end, get_time,
           .description = "When the last period or the outage ended, in UTC."),
    TREE_NODE(5, "query", TREE_UNSIGNED, TREE_FIELD(struct listed_row, query_id), .min = 1,
              .max = UINT32_MAX, .description = "The query that it answers."),
    TREE_NODE(6, "position", TREE_UNSIGNED, TREE_FIELD(struct listed_row, position), .min = 1,
              .max = UINT32_MAX, .description = "Its place in the answer."),
    TREE_NODE(7, "protocol", TREE_TEXT, .get = get_protocol, .description = "What the job sent."),
    COLUMN(8, "name", TREE_TEXT, name, get_text, .description = "In a report, the job's name."),
    COLUMN(9, "host", TREE_TEXT, host, get_text,
           .description = "In a report, the job's last host."),
    PERIODS(10, "periods", periods, "How many periods it sums."),
    PERIODS(11, "periodsDown", periods_down, "Those that were down."),
    PERIODS(12, "periodsUnknown", periods_unknown, "Those that said nothing of the path."),
    COLUMN(13, "outages", TREE_UNSIGNED, outages, get_count, .units = "outages",
           .description = "How often the path went down."),
    COLUMN(14, "upTime", TREE_COUNTER64, up_time, get_count, .units = "milliseconds",
           .description =
               "For how long the path was up or degraded, from the end of the period before."),
    COLUMN(15, "downTime", TREE_COUNTER64, down_time, get_count, .units = "milliseconds",
           .description = "For how long it was down."),
    TREE_NODE(16, "availability", TREE_UNSIGNED, .get = get_availability,
              .units = "parts per million", .description = "The share of upTime in those two."),
    COLUMN(17, "worstLoss", TREE_UNSIGNED, worst_loss, get_figure, .units = "parts per million",
           .description = "The highest loss of any period."),
    PERCENTILE(18, "worstJitter", worst_jitter, "The highest jitter of any period."),
    PERCENTILE(19, "rttP10", rtt_p10, "The 10th percentile of the round trips."),
    PERCENTILE(20, "rttP25", rtt_p25, "Their 25th percentile."),
    PERCENTILE(21, "rttP75", rtt_p75, "Their 75th percentile."),
    PERCENTILE(22, "rttP90", rtt_p90, "Their 90th percentile."),
    COLUMN(76, "health", TREE_ENUM, health, get_nonzero, .labels = health_labels,
           .description = "How the periods were judged; degraded where they differ."),
};

static struct tree_node entry = {
    .number = 1,
    .name = "recorded",
    .type = TREE_ENTRY,
    .index = TREE_NUMBERS(5, 6),
    .description =
        "A period, an outage, or the sum of several periods. In a sum rttP99 is the worst, "
        "mos the lowest, and the other percentiles and jitter are means.",
};

/* A query lasts for as long as its answer is being read. */
static void keep_query(void *context UNUSED, void *listed)
{
    request_row_finish(((struct listed_row *)listed)->query);
}

struct tree_node archive_rows_table = {
    .number = 11,
    .name = "rows",
    .type = TREE_TABLE,
    .flags = TREE_BULKY,
    .refresh = keep_query,
    .children = TREE_CHILDREN(&entry),
    .description = "The answers to the queries.",
};

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct listed_row *)row)->query_id);
    tree_key_add_number(key, ((const struct listed_row *)row)->position);
}

struct tree_rows archive_listed_rows(void)
{
    return TREE_ROWS(struct listed_row, link, key_of);
}

void archive_rows_declare(void)
{
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        tree_adopt(&entry, columns[i]);
    result_columns_declare(&entry, get_result, get_error, false);
}

json_t *archive_row_to_json(const struct archive_row *row, const char *const *names)
{
    return tree_row_to_json(&entry, &(struct listed_row){.row = row}, names);
}

json_t *archive_rows_to_json(const struct archive_answer *answer, const char *const *names)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < answer->count; i++)
        json_array_append_new(rows, archive_row_to_json(&answer->rows[i], names));
    return rows;
}
