/* The history's database: its schema, which docs/history.md explains, its statements, and its rows.
 * Each thread has a connection of its own. */
#ifndef AGENT_ARCHIVE_DATABASE_H
#define AGENT_ARCHIVE_DATABASE_H

#include "agent/archive/question.h"
#include "agent/store/sqlite_file.h"

#define ARCHIVE_FILE_NAME "history.db"
#define TICK_MS INT64_C(5000)
#define SLOT_MS INT64_C(300000)
#define HOUR_MS INT64_C(3600000)

/* The tables of rows, the oldest first. Each is ordered by a bucket of time and then by path, so
 * that old rows go by whole pages, and a path's rows take one search for each bucket. A period is
 * first put among the recent ones, where the buckets are so short that a write touches few pages.
 */
enum tier {
    TIER_HOURS,
    TIER_PERIODS,
    TIER_RECENT,
    TIER_COUNT,
};

static inline int64_t tier_span(enum tier tier)
{
    return tier == TIER_HOURS ? HOUR_MS : tier == TIER_PERIODS ? SLOT_MS : TICK_MS;
}

/* database.c has the parameters of each. The first five have one for each tier. */
enum statement {
    SELECT_ROWS,
    SELECT_ROWS_BACKWARD = SELECT_ROWS + TIER_COUNT,
    SELECT_BUCKETS = SELECT_ROWS_BACKWARD + TIER_COUNT,
    INSERT_ROW = SELECT_BUCKETS + TIER_COUNT,
    DELETE_ROWS = INSERT_ROW + TIER_COUNT,
    COPY_RECENT = DELETE_ROWS + TIER_COUNT,
    DELETE_RECENT,
    SELECT_PATH,
    SELECT_PATHS,
    SAVE_PATH,
    DELETE_PATHS,
    SELECT_OUTAGES,
    INSERT_OUTAGE,
    EXTEND_OUTAGE,
    DELETE_OUTAGES,
    STATEMENT_COUNT,
};

struct archive_database {
    struct sqlite_file file;
    sqlite3_stmt *statements[STATEMENT_COUNT];
};

/* Opens it unless it is open. A writer checks every page first, and creates one that is missing. */
bool archive_database_open(struct archive_database *database, bool writes, struct error *error);

/* Ends a transaction that "BEGIN" began: commits it if all went well, and else says why not. A
 * database that has turned out to be damaged is closed. */
bool archive_database_end(struct archive_database *database, bool good, struct error *error);

/* The first and the last bucket of a tier; the first is the greater where it is empty. */
bool archive_database_buckets(struct archive_database *database, enum tier tier, int64_t *first,
                              int64_t *last);

/* Steps SELECT_PATH, and returns as sqlite3_step. */
int archive_database_find_path(struct archive_database *database, const struct path_key *key);

/* Reads the row that SELECT_ROWS is at, and returns its path. Only with `whole` does a period get
 * its protocol's own results and its error, which lasts until the next step. */
int64_t archive_database_read_row(sqlite3_stmt *query, enum tier tier, bool whole,
                                  struct archive_row *row);

bool archive_database_write_row(struct archive_database *database, enum tier tier, int64_t path,
                                const struct archive_row *row);

#endif
