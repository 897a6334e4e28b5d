#include "agent/archive/query_table.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "agent/archive/row_table.h"
#include "base/quantity.h"

#define DEFAULT_LIMIT 500
#define PLACE_MAX 20 /* digits */

enum column {
    KIND = 2,
    JOB,
    SINCE,
    UNTIL,
    STEP,
    LIMIT,
    RESUME,
    ROW_STATUS,
    NAME,
};

struct query {
    struct request_row row;
    struct archive_service *service;
    struct archive_question question;
    uint32_t job;
    char name[JOB_NAME_MAX + 1];
    bool answered;
    struct archive_request *request;
    struct archive_answer answer;
    struct listed_row *listed;
};

static void cancel_query(struct request_row *row)
{
    struct query *query = (struct query *)row;
    archive_cancel(query->request);
    for (size_t i = 0; i < query->answer.count; i++)
        tree_rows_remove(&query->service->rows, &query->listed[i]);
    free(query->listed);
    answer_release(&query->answer);
}

static const struct request_table_kind requests = {
    .plural = "queries of its history",
    .row_size = sizeof(struct query),
    .max = 32,
    .per_second = 1000,
    .burst = 1000,
    .cancel = cancel_query,
};

static bool read_time(const struct tree_edit *edit, enum column column, int64_t *time,
                      struct tree_refusal *refusal)
{
    const struct tree_value *given = tree_edit_value(edit, column);
    return !given || clock_parse_utc(given->text, time) ||
           tree_refuse(refusal, TREE_WRONG_VALUE, column, "a time reads 2026-01-02T03:04:05.678Z");
}

static bool read_place(const struct tree_edit *edit, int64_t *place, struct tree_refusal *refusal)
{
    const struct tree_value *given = tree_edit_value(edit, RESUME);
    return !given || quantity_integer(given->text, 0, CLOCK_LAST_MS, place, &refusal->error) ||
           tree_refuse(refusal, TREE_WRONG_VALUE, RESUME, "resume takes the next of an answer");
}

static bool prepare(void *context, struct tree_txn *txn, struct tree_edit *edit,
                    struct tree_refusal *refusal)
{
    struct archive_service *service = context;
    if (request_edit_is_trivial(edit))
        return true;
    struct query asked = {
        .question = {ARCHIVE_PERIODS, .until = CLOCK_LAST_MS, .limit = DEFAULT_LIMIT}};
    if (edit->row)
        asked = *(const struct query *)edit->row;
    for (size_t i = 0; i < edit->count; i++)
        if (!edit->settings[i].leaf->get)
            tree_write_field(edit->settings[i].leaf, &asked, &edit->settings[i].value);
    if (!read_time(edit, SINCE, &asked.question.since, refusal) ||
        !read_time(edit, UNTIL, &asked.question.until, refusal) ||
        !read_place(edit, &asked.question.resume, refusal))
        return false;
    const struct job *job = job_find(service->archive.traf, asked.job);
    bool complete = job || *asked.name || asked.question.kind == ARCHIVE_REPORT;
    if (asked.job && *asked.name)
        return tree_refuse(refusal, TREE_INCONSISTENT, NAME, "give a job or a name, and not both");
    if (!complete && (asked.job || request_edit_needs_all(edit)))
        return tree_refuse(refusal, TREE_INCONSISTENT, JOB, "there is no job %u", asked.job);
    struct query *query = request_table_prepare(&service->queries, txn, edit, complete, refusal);
    if (!query)
        return false;
    query->service = service;
    query->job = asked.job;
    memcpy(query->name, asked.name, sizeof query->name);
    query->question = asked.question;
    query->question.path = path_key_of(job ? job->settings.name : asked.name, asked.job);
    return true;
}

static void on_answer(struct archive_answer *answer, void *context)
{
    struct query *query = context;
    query->request = NULL;
    query->answered = true;
    query->answer = *answer;
    query->listed = alloc_zero(answer->count + 1, sizeof *query->listed);
    for (uint32_t i = 0; i < answer->count; i++) {
        query->listed[i] = (struct listed_row){.query = &query->row,
                                               .query_id = query->row.id,
                                               .position = i + 1,
                                               .row = &answer->rows[i]};
        tree_rows_insert(&query->service->rows, &query->listed[i]);
    }
    query->service->archive.traf->tree->generation++;
    request_row_finish(&query->row);
}

static void commit(void *context, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    struct query *query = request_table_commit(edit);
    if (query)
        query->request = archive_ask(&((struct archive_service *)context)->archive,
                                     &query->question, on_answer, query);
}

static bool get_time(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    int64_t time = *(const int64_t *)((const char *)row + leaf->offset);
    return time < CLOCK_LAST_MS && tree_value_time_ms(value, time);
}

static bool get_place(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    char text[PLACE_MAX + 1];
    int64_t place = *(const int64_t *)((const char *)row + leaf->offset);
    snprintf(text, sizeof text, "%" PRId64, place);
    return place && tree_value_text(value, text);
}

static bool get_outcome(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return ((const struct query *)row)->answered && tree_read_field(leaf, row, value);
}

#define ASKED(number, name, type, member, ...)                                                     \
    TREE_NODE(number, name, type, TREE_FIELD(struct query, member), .flags = TREE_CREATE_ONLY,     \
              __VA_ARGS__)
#define OUTCOME(number, name, type, member, ...)                                                   \
    TREE_NODE(number, name, type, TREE_FIELD(struct query, answer.member), .get = get_outcome,     \
              __VA_ARGS__)

static struct tree_node *columns[] = {
    TREE_NODE(REQUEST_ROW_ID, "id", TREE_UNSIGNED, TREE_FIELD(struct query, row.id), .min = 1,
              .max = UINT32_MAX, .description = "Names the query. Over HEMP it may be left out."),
    ASKED(KIND, "kind", TREE_ENUM, question.kind,
          .labels = TREE_LABELS({ARCHIVE_PERIODS, "periods"}, {ARCHIVE_LAST, "last"},
                                {ARCHIVE_OUTAGES, "outages"}, {ARCHIVE_REPORT, "report"}),
          .description = "What is wanted: a job's periods, which is the default; its newest whole "
                         "periods; its outages; or a report with one sum for each path."),
    ASKED(JOB, "job", TREE_UNSIGNED, job,
          .description = "The id of the job, unless it is a report or has a name."),
    ASKED(SINCE, "since", TREE_TEXT, question.since, .get = get_time, .max = TREE_TIME_MAX,
          .description =
              "The start of the range in UTC, as in 2026-01-02T03:04:05.678Z; by default none."),
    ASKED(UNTIL, "until", TREE_TEXT, question.until, .get = get_time, .max = TREE_TIME_MAX,
          .description = "Its end, before which a period must begin; by default none."),
    ASKED(STEP, "step", TREE_UNSIGNED, question.step, .units = "milliseconds",
          .description = "Periods are summed over spans of this length. With 0, the default, they "
                         "come as they are kept."),
    ASKED(LIMIT, "limit", TREE_UNSIGNED, question.limit, .min = 1, .max = ARCHIVE_LIMIT_MAX,
          .units = "rows", .description = "The most rows of the answer; 500 by default."),
    ASKED(RESUME, "resume", TREE_TEXT, question.resume, .get = get_place, .max = PLACE_MAX,
          .description = "To go on where the answer to the same question stopped, its next."),
    TREE_NODE(ROW_STATUS, "rowStatus", TREE_ROW_STATUS, .get = request_row_get_status,
              .flags = TREE_WRITABLE,
              .description =
                  "The query runs when the row becomes active, and can then only be destroyed."),
    ASKED(NAME, "name", TREE_TEXT, name, .max = JOB_NAME_MAX,
          .description = "In place of an id, the name of a job, which may have been removed."),
    OUTCOME(20, "count", TREE_UNSIGNED, count, .units = "rows",
            .description = "How many rows the answer has. It has no value until they are there."),
    TREE_NODE(21, "next", TREE_TEXT, TREE_FIELD(struct query, answer.next), .get = get_place,
              .max = PLACE_MAX, .description = "Where the answer stopped, if more follows."),
    OUTCOME(22, "warning", TREE_TEXT, warning.text,
            .description = "Why the answer may lack periods, if it may."),
    NULL,
};

static struct tree_node query_entry = {
    .number = 1,
    .name = "query",
    .type = TREE_ENTRY,
    .index = TREE_NUMBERS(REQUEST_ROW_ID),
    .children = columns,
    .description = "One question.",
};

static struct tree_rows *rows_of_queries(void *service)
{
    return &((struct archive_service *)service)->queries.rows;
}

struct tree_node archive_queries_table = {
    .number = 10,
    .name = "queries",
    .type = TREE_TABLE,
    .flags = TREE_SCRATCH,
    .children = TREE_CHILDREN(&query_entry),
    .rows = rows_of_queries,
    .writer = &(const struct tree_writer){prepare, commit, request_table_abandon, .creates = true,
                                          .deletes = true},
    .description =
        "Questions to the history. Over HEMP, read access is enough to ask one. A row that is "
        "not deleted goes 10 seconds after its answer was last read.",
};

void archive_queries_open(struct archive_service *service)
{
    request_table_init(&service->queries, &requests, service->archive.loop);
    service->rows = archive_listed_rows();
}
