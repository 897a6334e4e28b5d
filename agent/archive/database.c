#include "agent/archive/database.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#define FORMAT_VERSION 1

/* The first two columns of a tier's table are its bucket and the path. The figures follow these. */
enum row_column {
    ROW_PATH = 1,
    ROW_START,
    ROW_END,
    ROW_HEALTH,
    ROW_FIGURES,
};

/* After a period's figures. */
enum period_column {
    PERIOD_NUMBER = ROW_FIGURES + ARCHIVE_PERIOD_FIGURES,
    PERIOD_PROTOCOL,
    PERIOD_OWN,
    PERIOD_ERROR,
};

/* In these texts, %s stands for a list of figures. */
#define ROW_HEAD                                                                                   \
    " INTEGER NOT NULL, path INTEGER NOT NULL, startTime INTEGER NOT NULL,"                        \
    " endTime INTEGER NOT NULL, health INTEGER NOT NULL%s, "
#define PERIOD_TABLE(table, bucket)                                                                \
    "CREATE TABLE " table " (" bucket ROW_HEAD "number INTEGER NOT NULL,"                          \
    " protocol INTEGER NOT NULL, own TEXT, lastError TEXT,"                                        \
    " PRIMARY KEY (" bucket ", path, startTime, number)) WITHOUT ROWID;"
/* clang-format off */
#define SCHEMA                                                                                     \
    "PRAGMA auto_vacuum = INCREMENTAL; BEGIN;"                                                     \
    "CREATE TABLE paths (id INTEGER PRIMARY KEY, name TEXT NOT NULL, job INTEGER NOT NULL,"        \
    " host TEXT NOT NULL, protocol INTEGER NOT NULL, until INTEGER NOT NULL, UNIQUE (name, job));" \
    PERIOD_TABLE("recent", "tick")                                                                 \
    PERIOD_TABLE("periods", "slot")                                                                \
    "CREATE TABLE hours (hour" ROW_HEAD "PRIMARY KEY (hour, path)) WITHOUT ROWID;"                 \
    "CREATE TABLE outages (path INTEGER NOT NULL, startTime INTEGER NOT NULL,"                     \
    " endTime INTEGER NOT NULL, cause TEXT, PRIMARY KEY (path, startTime)) WITHOUT ROWID;"         \
    "PRAGMA user_version = 1; COMMIT;"
/* clang-format on */
/* Some builds of SQLite would write zeros over each page that is freed. */
#define WRITER_SETTINGS                                                                            \
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = OFF;"          \
    "PRAGMA cache_size = -4096;"

/* The parameters are a bucket, a first path and a last path. */
#define OF_PATHS " = ? AND path BETWEEN ? AND ?"
#define TIER_STATEMENTS(tier, table, bucket, more_values)                                          \
    [SELECT_ROWS +                                                                                 \
        (tier)] = "SELECT * FROM " table " WHERE " bucket OF_PATHS " ORDER BY path, startTime",    \
        [SELECT_ROWS_BACKWARD + (tier)] = "SELECT * FROM " table " WHERE " bucket OF_PATHS         \
                                          " ORDER BY path DESC, startTime DESC",                   \
        [SELECT_BUCKETS + (tier)] = "SELECT (SELECT min(" bucket ") FROM " table                   \
                                    "), (SELECT max(" bucket ") FROM " table ")",                  \
        [INSERT_ROW + (tier)] = "REPLACE INTO " table " VALUES (?, ?, ?, ?, ?%s" more_values ")",  \
        [DELETE_ROWS + (tier)] = "DELETE FROM " table " WHERE " bucket OF_PATHS

/* The same for a slot. Its ticks are listed, so that each is searched for those paths alone. */
#define RECENT_OF_PATHS                                                                            \
    " FROM recent WHERE tick IN (WITH ticks(n) AS (SELECT ?1 * 60 UNION ALL SELECT n + 1"          \
    " FROM ticks LIMIT 60) SELECT n FROM ticks) AND path BETWEEN ?2 AND ?3"
static_assert(SLOT_MS == 60 * TICK_MS, "a slot's ticks are listed");

static const char *const statements[] = {
    TIER_STATEMENTS(TIER_HOURS, "hours", "hour", ""),
    TIER_STATEMENTS(TIER_PERIODS, "periods", "slot", ", ?, ?, ?, ?"),
    TIER_STATEMENTS(TIER_RECENT, "recent", "tick", ", ?, ?, ?, ?"),
    [COPY_RECENT] = "REPLACE INTO periods SELECT ?1, path, startTime, endTime, health%s, number,"
                    " protocol, own, lastError" RECENT_OF_PATHS " ORDER BY path, startTime",
    [DELETE_RECENT] = "DELETE" RECENT_OF_PATHS,

    [SELECT_PATH] = "SELECT id, until, protocol, host FROM paths WHERE job = ? AND name = ?",
    [SELECT_PATHS] = "SELECT id, job, protocol, name, host FROM paths WHERE id >= ? ORDER BY id",
    [SAVE_PATH] = "INSERT INTO paths (job, protocol, until, name, host) VALUES (?1, ?2, ?3, ?4, ?5)"
                  " ON CONFLICT (name, job) DO UPDATE SET protocol = ?2, until = ?3, host = ?5",
    [DELETE_PATHS] = "DELETE FROM paths WHERE until < ?",

    [SELECT_OUTAGES] = "SELECT startTime, endTime, cause FROM outages"
                       " WHERE path = ? AND endTime >= ? AND startTime < ? ORDER BY startTime",
    [INSERT_OUTAGE] = "REPLACE INTO outages VALUES (?, ?, ?, ?)",
    [EXTEND_OUTAGE] = "UPDATE outages SET endTime = max(endTime, ?2) WHERE path = ?1 AND"
                      " startTime = (SELECT max(startTime) FROM outages WHERE path = ?1)"
                      " AND endTime > ?3",
    [DELETE_OUTAGES] = "DELETE FROM outages WHERE endTime < ?",
};

static size_t figure_count(enum tier tier)
{
    return tier == TIER_HOURS ? ARCHIVE_FIGURES : ARCHIVE_PERIOD_FIGURES;
}

/* A tier's figures in a format that may take each one's name. The caller frees it by SQLite. */
static char *list_figures(enum tier tier, const char *format)
{
    sqlite3_str *list = sqlite3_str_new(NULL);
    for (size_t i = 0; i < figure_count(tier); i++)
        sqlite3_str_appendf(list, format, archive_figures[i].name);
    return sqlite3_str_finish(list);
}

static bool create_tables(struct sqlite_file *file)
{
    char *periods = list_figures(TIER_PERIODS, ", \"%s\" INTEGER");
    char *hours = list_figures(TIER_HOURS, ", \"%s\" INTEGER");
    char *schema = sqlite3_mprintf(SCHEMA, periods, periods, hours);
    bool created = sqlite_file_execute(file, schema);
    sqlite3_free(schema);
    sqlite3_free(hours);
    sqlite3_free(periods);
    return created;
}

static bool prepare_statements(struct archive_database *database)
{
    bool good = true;
    for (size_t i = 0; good && i < STATEMENT_COUNT; i++) {
        char *figures = list_figures(i == INSERT_ROW + TIER_HOURS ? TIER_HOURS : TIER_PERIODS,
                                     i == COPY_RECENT ? ", \"%s\"" : ", ?");
        char *sql = sqlite3_mprintf(statements[i], figures);
        good = !sqlite3_prepare_v2(database->file.handle, sql, -1, &database->statements[i], NULL);
        sqlite3_free(sql);
        sqlite3_free(figures);
    }
    return good;
}

/* Nothing is written to a file that is not sound, or that another program has made. */
static bool check(struct sqlite_file *file, int64_t version, struct error *error)
{
    int64_t faults;
    if (!sqlite_file_number(
            file,
            version ? "SELECT count(*) FROM pragma_quick_check WHERE quick_check != 'ok'"
                    : "SELECT count(*) FROM sqlite_master",
            &faults))
        return sqlite_file_failed(file, error);
    return faults == 0 ||
           sqlite_file_damaged(
               file, version ? "the database is damaged" : "it is not a history of hempd", error);
}

bool archive_database_open(struct archive_database *database, bool writes, struct error *error)
{
    struct sqlite_file *file = &database->file;
    int64_t version;
    if (file->handle)
        return true;
    bool good = sqlite_file_open(file, writes, FORMAT_VERSION, &version, error) &&
                (!writes || check(file, version, error));
    if (good && !((!writes || version || create_tables(file)) && prepare_statements(database) &&
                  (!writes || sqlite_file_execute(file, WRITER_SETTINGS))))
        good = sqlite_file_failed(file, error);
    if (!good)
        sqlite_file_close(file);
    return good;
}

bool archive_database_end(struct archive_database *database, bool good, struct error *error)
{
    struct sqlite_file *file = &database->file;
    if (!good)
        sqlite_file_failed(file, error);
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        sqlite3_reset(database->statements[i]);
    if (good && (sqlite_file_execute(file, "COMMIT") || sqlite_file_failed(file, error)))
        return true;
    sqlite_file_execute(file, "ROLLBACK");
    if (file->unusable)
        sqlite_file_close(file);
    return false;
}

bool archive_database_buckets(struct archive_database *database, enum tier tier, int64_t *first,
                              int64_t *last)
{
    sqlite3_stmt *query = database->statements[SELECT_BUCKETS + tier];
    if (sqlite3_step(query) != SQLITE_ROW)
        return false;
    bool empty = sqlite3_column_type(query, 0) == SQLITE_NULL;
    *first = empty ? INT32_MAX : clamp(sqlite3_column_int64(query, 0), INT32_MIN, INT32_MAX);
    *last = empty ? INT32_MIN : clamp(sqlite3_column_int64(query, 1), INT32_MIN, INT32_MAX);
    sqlite3_reset(query);
    return true;
}

int archive_database_find_path(struct archive_database *database, const struct path_key *key)
{
    sqlite3_stmt *query =
        sqlite_bind_numbers(database->statements[SELECT_PATH], SQL_NUMBERS(key->job));
    sqlite3_bind_text(query, 2, key->name, -1, SQLITE_TRANSIENT);
    return sqlite3_step(query);
}

static void read_own_results(const char *text, struct job_results *results)
{
    const struct probe_result *own = results->type ? results->type->results : NULL;
    json_t *values = own && text ? json_loads(text, 0, NULL) : NULL;
    for (; values && own->leaf; own++) {
        const json_t *value = json_object_get(values, own->leaf->name);
        results->own[results->own_count++] = value ? json_integer_value(value) : NOT_MEASURED;
    }
    json_decref(values);
}

int64_t archive_database_read_row(sqlite3_stmt *query, enum tier tier, bool whole,
                                  struct archive_row *row)
{
    *row = (struct archive_row){sqlite3_column_int64(query, ROW_START),
                                sqlite3_column_int64(query, ROW_END),
                                .health = sqlite3_column_int64(query, ROW_HEALTH)};
    for (size_t i = 0; i < figure_count(tier); i++) {
        sqlite3_value *value = sqlite3_column_value(query, ROW_FIGURES + (int)i);
        *archive_figure_of(row, i) =
            sqlite3_value_type(value) == SQLITE_NULL ? NOT_MEASURED : sqlite3_value_int64(value);
    }
    if (tier != TIER_HOURS)
        archive_row_complete(row);
    if (tier != TIER_HOURS && whole) {
        row->number = sqlite3_column_int64(query, PERIOD_NUMBER);
        row->results.type = probe_find((uint32_t)sqlite3_column_int(query, PERIOD_PROTOCOL));
        read_own_results((const char *)sqlite3_column_text(query, PERIOD_OWN), &row->results);
        row->error = (char *)sqlite3_column_text(query, PERIOD_ERROR);
    }
    return sqlite3_column_int64(query, ROW_PATH);
}

/* As a JSON object for the caller to free, or NULL where none was measured. */
static char *own_results_text(const struct job_results *results)
{
    json_t *values = json_object();
    for (size_t i = 0; i < results->own_count; i++)
        if (results->own[i] != NOT_MEASURED)
            json_object_set_new(values, results->type->results[i].leaf->name,
                                json_integer(results->own[i]));
    char *text = json_object_size(values) ? json_dumps(values, JSON_COMPACT) : NULL;
    json_decref(values);
    return text;
}

bool archive_database_write_row(struct archive_database *database, enum tier tier, int64_t path,
                                const struct archive_row *row)
{
    sqlite3_stmt *insert = database->statements[INSERT_ROW + tier];
    /* Parameters count from 1, and columns from 0. */
    for (size_t i = 0; i < figure_count(tier); i++) {
        int64_t value = *archive_figure_of(row, i);
        if (value == NOT_MEASURED)
            sqlite3_bind_null(insert, 1 + ROW_FIGURES + (int)i);
        else
            sqlite3_bind_int64(insert, 1 + ROW_FIGURES + (int)i, value);
    }
    if (tier != TIER_HOURS) {
        sqlite3_bind_int64(insert, 1 + PERIOD_NUMBER, row->number);
        sqlite3_bind_int64(insert, 1 + PERIOD_PROTOCOL, row->results.type->number);
        sqlite3_bind_text(insert, 1 + PERIOD_OWN, own_results_text(&row->results), -1, free);
        sqlite3_bind_text(insert, 1 + PERIOD_ERROR, row->error, -1, SQLITE_TRANSIENT);
    }
    return sqlite_run(
        insert, SQL_NUMBERS(row->start / tier_span(tier), path, row->start, row->end, row->health));
}
