#include "tools/hempctl/archive.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "hemp/client/schema.h"
#include "tools/hempctl/draft.h"
#include "tools/hempctl/job_names.h"
#include "tools/hempctl/job_status.h"
#include "tools/hempctl/traf.h"

#define LAST_OF_REMOVED_JOB 100 /* periods, as a job keeps by default */
#define PAGE_ROWS 500
#define DATAGRAM_PAGE_ROWS 50
#define FIRST_POLL_DELAY MILLISECOND
#define POLL_DELAY_MAX (200 * MILLISECOND)
#define QUERY_PATH "archive.queries.query"
#define IN_QUERIES(operation) "archive BEGIN queries BEGIN " operation " END END"

struct rows_only {
    hemp_visit_fn *visit;
    void *context;
    size_t count;
    bool stopped;
};

struct page {
    uint32_t id;
    int64_t count;
    char next[WORDS_SIZE];
};

static const struct tree_node *archive_entry(void)
{
    return tree_entry(tree_child_named(tree_child_named(schema_root, "archive"), "rows"));
}

static bool pass_row(enum hemp_step step, const struct hemp_item *item, void *context)
{
    struct rows_only *rows = context;
    if (hemp_item_kind(item) != HEMP_ROW)
        return true;
    rows->count++;
    rows->stopped = !rows->visit(step, item, rows->context);
    return !rows->stopped;
}

static bool create(struct task *task, const struct archive_query *query, struct page *page)
{
    size_t most = task->call->agents.udp ? DATAGRAM_PAGE_ROWS : PAGE_ROWS;
    char time[CLOCK_UTC_SIZE];
    struct draft draft;
    draft_begin(&draft, NULL, 0);
    fprintf(draft.out, "kind(%s) job(%" PRIu32 ") step(%" PRId64 ") limit(%zu) ", query->kind,
            query->job, query->step, query->limit && query->limit < most ? query->limit : most);
    if (query->name)
        draft_leaf(&draft, "name", query->name);
    if (query->range.since)
        draft_leaf(&draft, "since", clock_format_utc(query->range.since, time));
    if (query->range.until)
        draft_leaf(&draft, "until", clock_format_utc(query->range.until, time));
    if (*page->next)
        draft_leaf(&draft, "resume", page->next);
    char *leaves = draft_end(&draft);
    const struct hemp_item *reply = task_ask(task, IN_QUERIES("query{%s} CREATE"), leaves);
    free(leaves);
    page->id = (uint32_t)traf_number(reply, QUERY_PATH ".id");
    return reply;
}

static bool lost_answer(struct task *task)
{
    return task_fail(task, HEMP_REFUSED,
                     "the agent dropped its answer before it was read; try again");
}

static bool await(struct task *task, struct page *page, bool warns)
{
    const struct hemp_item *row;
    for (int64_t delay = FIRST_POLL_DELAY;; delay = min_of(2 * delay, POLL_DELAY_MAX)) {
        const struct hemp_item *reply =
            task_ask(task, IN_QUERIES("query{id(%" PRIu32 ")} query{count next warning} GET-MATCH"),
                     page->id);
        if (!(row = hemp_item_find(reply, QUERY_PATH)))
            return reply && lost_answer(task);
        if (hemp_item_number(row, "count", &page->count))
            break;
        struct timespec pause = clock_timespec(delay);
        nanosleep(&pause, NULL);
    }
    const char *next = hemp_item_text(row, "next");
    const char *warning = hemp_item_text(row, "warning");
    snprintf(page->next, sizeof page->next, "%s", next ? next : "");
    if (warning && warns)
        log_warning("%s%speriods may be missing: %s", task->host ? task->host : "",
                    task->host ? ": " : "", warning);
    return true;
}

static bool lists(const char *names, const char *name)
{
    size_t length = strlen(name);
    for (const char *at = names; (at = strstr(at, name)); at++)
        if ((at == names || at[-1] == ' ') && (at[length] == ' ' || !at[length]))
            return true;
    return false;
}

/* Those of the names that an entry has; for none, all but an answer's index. The caller frees them.
 */
static char *columns_of(const struct tree_node *entry, const char *names)
{
    struct draft draft;
    draft_begin(&draft, NULL, 0);
    for (struct tree_node **column = entry->children; *column; column++)
        if (*names ? lists(names, (*column)->name)
                   : entry != archive_entry() || !tree_is_index(*column))
            fprintf(draft.out, "%s ", (*column)->name);
    return draft_end(&draft);
}

bool archive_stream(struct task *task, const struct archive_query *query, const char *names,
                    hemp_visit_fn *visit, void *context)
{
    char *columns = columns_of(archive_entry(), names);
    struct page page = {0};
    struct rows_only rows = {visit, .context = context};
    bool good;
    do {
        bool first = !*page.next;
        rows.count = 0;
        good = create(task, query, &page) && await(task, &page, first) &&
               task_stream(task, pass_row, &rows,
                           "archive BEGIN rows BEGIN recorded{query(%" PRIu32
                           ")} recorded{%s} GET-MATCH END END",
                           page.id, columns) &&
               (rows.stopped || (int64_t)rows.count == page.count || lost_answer(task));
        /* It would go by itself, but until then it takes one of few places. */
        struct hemp_error error = task->error;
        if (page.id && error.failure != HEMP_UNREACHABLE)
            task_ask(task, IN_QUERIES("query{id(%" PRIu32 ")} DELETE"), page.id);
        task->error = error;
    } while (good && *page.next && !rows.stopped && !query->limit);
    free(columns);
    return good;
}

bool archive_query_is_ranged(const struct archive_query *query)
{
    return query->range.since || query->range.until || query->step ||
           strcmp(query->kind, "periods") != 0;
}

static bool note_first(enum hemp_step step UNUSED, const struct hemp_item *row, void *context)
{
    int64_t *first = context;
    const char *start = hemp_item_text(row, "startTime");
    if (!*first && start)
        clock_parse_utc(start, first);
    return true;
}

/* Where traf.history has fewer periods than the job is meant to keep, the rest come from the disk.
 */
static bool stream_last(struct task *task, uint32_t id, const char *names, struct rows_only *rows)
{
    struct archive_query earlier = {"last", .job = id};
    struct rows_only held = {note_first, .context = &earlier.range.until};
    const struct hemp_item *job = traf_read(task, &traf_jobs, id, "history");
    size_t wanted = (size_t)traf_number(job, "history");
    if (!job || !task_stream(task, pass_row, &held, JOB_HISTORY_QUERY, id, "startTime"))
        return false;
    char *columns = columns_of(traf_entry("history"), names);
    earlier.limit = wanted - held.count;
    /* An older agent refuses, since it has no archive. */
    bool done = held.count >= wanted || archive_stream(task, &earlier, columns, pass_row, rows) ||
                task->error.failure == HEMP_REFUSED;
    if (done && held.count && !rows->stopped)
        done = task_stream(task, pass_row, rows, JOB_HISTORY_QUERY, id, *names ? columns : "");
    free(columns);
    return done;
}

bool archive_stream_periods(struct task *task, const struct archive_query *query, const char *names,
                            hemp_visit_fn *visit, void *context)
{
    struct archive_query last = {"last", .limit = LAST_OF_REMOVED_JOB, .name = query->name};
    bool ranged = archive_query_is_ranged(query);
    if (query->name)
        return archive_stream(task, ranged ? query : &last, names, visit, context);
    if (!ranged)
        return stream_last(task, query->job, names, &(struct rows_only){visit, .context = context});
    return traf_read(task, &traf_jobs, query->job, "id") &&
           archive_stream(task, query, names, visit, context);
}

bool archive_job_given(struct task *task, struct archive_query *query)
{
    const char *word = task->call->words[0];
    struct archive_query oldest = {"periods", .limit = 1, .name = word};
    int64_t first = 0;
    if (job_word_is_id(word))
        return task_id(task, "job", &query->job);
    if (!job_name_find(task, word, &query->job))
        return false;
    if (query->job)
        return true;
    query->name = word;
    /* An older agent refuses, and so does any for a text that cannot be a name. */
    if (!archive_stream(task, &oldest, "startTime", note_first, &first) &&
        task->error.failure == HEMP_UNREACHABLE)
        return false;
    return first || job_name_unknown(task, word);
}
