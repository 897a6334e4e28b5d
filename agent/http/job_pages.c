/* /api/job: all that the tree has of one job. /api/history: the points and outages of its graph. */
#include "agent/archive/row_table.h"
#include "agent/http/page.h"
#include "base/loop.h"
#include "traf/job/setting_columns.h"
#include "tree/format.h"

#define GRAPH_POINTS_MAX 1000

/* By the parameter `name`, or else `id`. NULL once the request is refused. */
static struct job *job_asked(struct exchange *exchange)
{
    int64_t id = 0;
    if (!exchange_number(exchange, "id", 1, INT32_MAX, &id))
        return NULL;
    struct job *job =
        path_key_job(exchange->site->traf, exchange_text(exchange, "name"), (uint32_t)id);
    if (!job)
        exchange_refuse(exchange, HTTP_NOTFOUND, "There is no such job.");
    return job;
}

/* The rows of a table whose index begins with the job's id. */
static json_t *rows_of_job(const struct site *site, const char *path, const struct job *job)
{
    const struct tree_rows *rows = tree_table_rows(site_node(site, path));
    json_t *list = json_array();
    struct tree_key key = {1, {job->id}};
    for (void *row = tree_rows_after(rows, &key); row; row = tree_rows_next(rows, row)) {
        tree_rows_key(rows, row, &key);
        if (key.parts[0] != job->id)
            break;
        json_array_append_new(list, site_json(site, path, row, NULL));
    }
    return list;
}

static json_t *settings_of(const struct job *job)
{
    struct job_settings usual = settings_default();
    json_t *list = json_array();
    usual.protocol = job->settings.protocol;
    for (struct tree_node **leaf = setting_columns()->children; *leaf; leaf++) {
        struct tree_value value;
        if (!settings_is_stray(&job->settings, *leaf) && tree_read(*leaf, &job->settings, &value))
            json_array_append_new(
                list, json_pack("{s:s,s:o,s:s*,s:b}", "name", (*leaf)->name, "value",
                                tree_to_json(*leaf, &value), "units", (*leaf)->units, "isDefault",
                                (*leaf)->number != COLUMN_PROTOCOL &&
                                    settings_agree(&job->settings, &usual, *leaf)));
    }
    return list;
}

static json_t *units_of(const struct tree_node *entry)
{
    json_t *units = json_object();
    for (struct tree_node **leaf = entry->children; *leaf; leaf++)
        if ((*leaf)->units)
            json_object_set_new(units, (*leaf)->name, json_string((*leaf)->units));
    return units;
}

static enum page_progress write_job(struct exchange *exchange)
{
    const struct site *site = exchange->site;
    struct job *job = job_asked(exchange);
    if (!job)
        return PAGE_DONE;
    json_t *reply = json_object();
    json_object_set_new(reply, "job", site_json(site, "traf.jobs", job, NULL));
    json_object_set_new(reply, "latest",
                        job->latest ? site_json(site, "traf.latest", job->latest, NULL)
                                    : json_object());
    json_object_set_new(reply, "units", units_of(tree_entry(site_node(site, "traf.latest"))));
    json_object_set_new(reply, "settings", settings_of(job));
    json_object_set_new(reply, "hops", rows_of_job(site, "traf.hops", job));
    return exchange_put_json(exchange, reply);
}

const struct page job_page = {"/api/job", .write = write_job};

struct graph {
    struct event *turn;
    struct archive_request *points_request, *outages_request;
    json_t *reply;
};

static json_t *sum_of(const struct archive_answer *answer)
{
    struct rollup rollup = {0};
    for (size_t i = 0; i < answer->count; i++)
        rollup_add(&rollup, &answer->rows[i]);
    struct archive_row sum = rollup_take(&rollup);
    return archive_row_to_json(
        &sum, NAMES("availability", "upTime", "downTime", "loss", "rttMean", "rttMax"));
}

static void on_points(struct archive_answer *answer, void *context)
{
    struct graph *graph = context;
    json_object_set_new(
        graph->reply, "points",
        archive_rows_to_json(answer, NAMES("startTime", "endTime", "health", "loss", "worstLoss",
                                           "rttMin", "rttP10", "rttP25", "rttP50", "rttP75",
                                           "rttP90", "rttP99", "rttMax")));
    json_object_set_new(graph->reply, "sum", sum_of(answer));
    json_object_set_new(graph->reply, "warning", json_string(answer->warning.text));
    answer_release(answer);
    graph->points_request = NULL;
    loop_fire(graph->turn);
}

static void on_outages(struct archive_answer *answer, void *context)
{
    struct graph *graph = context;
    json_object_set_new(
        graph->reply, "outages",
        archive_rows_to_json(answer, NAMES("startTime", "endTime", "downTime", "lastError")));
    json_object_set_new(graph->reply, "moreOutages", json_boolean(answer->next));
    answer_release(answer);
    graph->outages_request = NULL;
    loop_fire(graph->turn);
}

/* The range is `span` milliseconds up to `until`, which by default is now by the agent's clock. */
static bool ask(struct graph *graph, struct exchange *exchange)
{
    const struct job *job = job_asked(exchange);
    int64_t until = clock_wall() / MILLISECOND;
    int64_t span = HOUR_MS;
    int64_t points = GRAPH_POINTS_MAX;
    if (!job || !exchange_number(exchange, "until", 0, CLOCK_LAST_MS, &until) ||
        !exchange_number(exchange, "span", 1, CLOCK_LAST_MS, &span) ||
        !exchange_number(exchange, "points", 1, GRAPH_POINTS_MAX, &points))
        return false;
    struct archive_question question = {ARCHIVE_PERIODS,
                                        path_key_of(job->settings.name, job->id),
                                        until - span,
                                        until,
                                        (span + points - 1) / points,
                                        .limit = ARCHIVE_LIMIT_MAX};
    graph->turn = exchange->turn;
    graph->reply = json_pack("{s:I,s:I,s:I}", "since", (json_int_t)question.since, "until",
                             (json_int_t)until, "step", (json_int_t)question.step);
    graph->points_request = archive_ask(exchange->site->archive, &question, on_points, graph);
    question.kind = ARCHIVE_OUTAGES;
    graph->outages_request = archive_ask(exchange->site->archive, &question, on_outages, graph);
    return true;
}

static enum page_progress write_history(struct exchange *exchange)
{
    struct graph *graph = exchange->state;
    if (!graph->reply && !ask(graph, exchange))
        return PAGE_DONE;
    if (graph->points_request || graph->outages_request)
        return PAGE_WAITING;
    return exchange_put_json(exchange, json_incref(graph->reply));
}

static void release_graph(void *state)
{
    struct graph *graph = state;
    archive_cancel(graph->points_request);
    archive_cancel(graph->outages_request);
    json_decref(graph->reply);
}

const struct page history_page = {"/api/history", sizeof(struct graph), write_history,
                                  release_graph};
