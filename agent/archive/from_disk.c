#include "agent/archive/from_disk.h"

#include <stdlib.h>

/* A visit of the rows of some paths that begin in the question's range. */
struct scan {
    struct archive_database *database;
    const struct archive_question *question;
    int64_t first_path, last_path;
    /* Returns false to end the scan. */
    bool (*visit)(struct scan *scan, int64_t path, const struct archive_row *row);
    bool ended;

    struct collector collector;
    int64_t *paths; /* of a report: each row's, ascending */
    struct rollup *rollups;
};

static bool scan_bucket(struct scan *scan, enum tier tier, sqlite3_stmt *query, int64_t bucket)
{
    const struct archive_question *question = scan->question;
    bool whole = question->kind != ARCHIVE_REPORT && !question->step;
    int result = SQLITE_DONE;
    sqlite_bind_numbers(query, SQL_NUMBERS(bucket, scan->first_path, scan->last_path));
    while (!scan->ended && (result = sqlite3_step(query)) == SQLITE_ROW) {
        struct archive_row row;
        int64_t path = archive_database_read_row(query, tier, whole, &row);
        if (row.start >= question->since && row.start < question->until)
            scan->ended = !scan->visit(scan, path, &row);
    }
    return scan->ended || result == SQLITE_DONE;
}

static bool scan_tier(struct scan *scan, enum tier tier, bool backward)
{
    sqlite3_stmt *query =
        scan->database->statements[(backward ? SELECT_ROWS_BACKWARD : SELECT_ROWS) + tier];
    int64_t first;
    int64_t last;
    if (!archive_database_buckets(scan->database, tier, &first, &last))
        return false;
    first = max_of(first, scan->question->since / tier_span(tier));
    last = min_of(last, scan->question->until / tier_span(tier));
    for (int64_t i = 0; i <= last - first && !scan->ended; i++)
        if (!scan_bucket(scan, tier, query, backward ? last - i : first + i))
            return false;
    return true;
}

static bool scan_all(struct scan *scan)
{
    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        if (!scan_tier(scan, tier, false))
            return false;
    return true;
}

static bool collect(struct scan *scan, int64_t path UNUSED, const struct archive_row *row)
{
    return collector_add(&scan->collector, row);
}

static bool find_last(struct scan *scan)
{
    struct archive_answer *answer = scan->collector.answer;
    bool good = scan_tier(scan, TIER_RECENT, true) && scan_tier(scan, TIER_PERIODS, true);
    for (size_t i = 0; i < answer->count / 2; i++) {
        struct archive_row row = answer->rows[i];
        answer->rows[i] = answer->rows[answer->count - 1 - i];
        answer->rows[answer->count - 1 - i] = row;
    }
    answer->next = 0;
    return good;
}

static bool find_outages(struct scan *scan)
{
    sqlite3_stmt *query = sqlite_bind_numbers(
        scan->database->statements[SELECT_OUTAGES],
        SQL_NUMBERS(scan->first_path, scan->question->since, scan->question->until));
    int result;
    while ((result = sqlite3_step(query)) == SQLITE_ROW) {
        struct archive_row outage = {sqlite3_column_int64(query, 0), sqlite3_column_int64(query, 1),
                                     .error = (char *)sqlite3_column_text(query, 2)};
        if (!collector_add(&scan->collector, &outage))
            return true;
    }
    return result == SQLITE_DONE;
}

static bool answer_for_path(struct scan *scan)
{
    int found = archive_database_find_path(scan->database, &scan->question->path);
    if (found != SQLITE_ROW)
        return found == SQLITE_DONE;
    scan->first_path = scan->last_path =
        sqlite3_column_int64(scan->database->statements[SELECT_PATH], 0);
    scan->visit = collect;
    if (scan->question->kind != ARCHIVE_PERIODS)
        return scan->question->kind == ARCHIVE_LAST ? find_last(scan) : find_outages(scan);
    bool good = scan_all(scan);
    collector_finish(&scan->collector);
    return good;
}

static int compare_paths(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

static bool add_to_report(struct scan *scan, int64_t path, const struct archive_row *row)
{
    const int64_t *found =
        bsearch(&path, scan->paths, scan->collector.answer->count, sizeof path, compare_paths);
    if (found)
        rollup_add(&scan->rollups[found - scan->paths], row);
    return true;
}

static char *copy_text(sqlite3_stmt *query, int column)
{
    const char *text = (const char *)sqlite3_column_text(query, column);
    return alloc_text(text ? text : "");
}

/* Adds a row with no figures for each path of this answer. */
static bool list_paths(struct scan *scan)
{
    struct archive_answer *answer = scan->collector.answer;
    sqlite3_stmt *query = sqlite_bind_numbers(scan->database->statements[SELECT_PATHS],
                                              SQL_NUMBERS(scan->question->resume));
    int result;
    while ((result = sqlite3_step(query)) == SQLITE_ROW && answer->count < scan->question->limit) {
        scan->last_path = scan->paths[answer->count] = sqlite3_column_int64(query, 0);
        answer_append(answer,
                      &(struct archive_row){
                          .job = sqlite3_column_int64(query, 1),
                          .results.type = probe_find((uint32_t)sqlite3_column_int(query, 2)),
                          .name = copy_text(query, 3),
                          .host = copy_text(query, 4),
                      });
    }
    scan->first_path = scan->paths[0];
    answer->next = result == SQLITE_ROW ? sqlite3_column_int64(query, 0) : 0;
    return result == SQLITE_ROW || result == SQLITE_DONE;
}

static bool make_report(struct scan *scan)
{
    struct archive_answer *answer = scan->collector.answer;
    scan->paths = alloc_zero(scan->question->limit, sizeof *scan->paths);
    scan->rollups = alloc_zero(scan->question->limit, sizeof *scan->rollups);
    scan->visit = add_to_report;
    bool good = list_paths(scan) && scan_all(scan);
    for (size_t i = 0; i < answer->count; i++) {
        struct archive_row path = answer->rows[i];
        struct archive_row *sum = &answer->rows[i];
        *sum = rollup_take(&scan->rollups[i]);
        sum->job = path.job;
        sum->results.type = path.results.type;
        sum->name = path.name;
        sum->host = path.host;
    }
    free(scan->rollups);
    free(scan->paths);
    return good;
}

bool answer_from_disk(struct archive_database *database, const struct archive_question *question,
                      struct archive_answer *answer, struct error *error)
{
    struct scan scan = {database, question, .collector = {.question = question, .answer = answer}};
    if (!archive_database_open(database, false, error))
        return false;
    bool good = sqlite_file_execute(&database->file, "BEGIN") &&
                (question->kind == ARCHIVE_REPORT ? make_report(&scan) : answer_for_path(&scan));
    return archive_database_end(database, good, error);
}
