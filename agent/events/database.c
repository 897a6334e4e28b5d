#include "agent/events/database.h"

#include <stdlib.h>
#include <string.h>

#include "agent/store/sqlite_file.h"

#define FILE_NAME "events.db"
#define FORMAT_VERSION 1

#define SETTINGS "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -256;"
#define SCHEMA                                                                                     \
    "BEGIN;"                                                                                       \
    "CREATE TABLE log (id INTEGER NOT NULL);"                                                      \
    "INSERT INTO log VALUES (0);"                                                                  \
    "CREATE TABLE events (serial INTEGER PRIMARY KEY, start_time INTEGER NOT NULL,"                \
    " id INTEGER NOT NULL, code INTEGER NOT NULL, time INTEGER NOT NULL, text TEXT NOT NULL,"      \
    " objects BLOB);"                                                                              \
    "CREATE INDEX events_by_code ON events (code);"                                                \
    "PRAGMA user_version = 1;"                                                                     \
    "COMMIT;"

enum statement {
    BEGIN,
    COMMIT,
    INSERT,
    FORGET_OLD,
    FORGET_ALL,
    SET_LOG_ID,
    STATEMENT_COUNT,
};

static const char *const statements[] = {
    [BEGIN] = "BEGIN IMMEDIATE",
    [COMMIT] = "COMMIT",
    [INSERT] = "INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?)",
    [FORGET_OLD] = "DELETE FROM events WHERE code = ? AND serial < ?",
    [FORGET_ALL] = "DELETE FROM events",
    [SET_LOG_ID] = "UPDATE log SET id = ?",
};

struct event_database {
    struct sqlite_file file;
    sqlite3_stmt *prepared[STATEMENT_COUNT];
    /* As of the last batch that was written. */
    uint32_t log_id;
    uint32_t oldest[EVENT_KINDS];
};

void event_database_chown(const char *directory, uid_t user, gid_t group)
{
    sqlite_file_chown(directory, FILE_NAME, user, group);
}

static bool read_events(struct event_database *database, struct event_log *log)
{
    sqlite3_stmt *query;
    int result = sqlite3_prepare_v2(
        database->file.handle,
        "SELECT * FROM events WHERE serial BETWEEN 1 AND 4294967295 ORDER BY serial", -1, &query,
        NULL);
    while (query && (result = sqlite3_step(query)) == SQLITE_ROW) {
        const char *text = (const char *)sqlite3_column_text(query, 5);
        struct kept_event event = {
            .serial = (uint32_t)sqlite3_column_int64(query, 0),
            .start_time_ms = sqlite3_column_int64(query, 1),
            .id = (uint32_t)sqlite3_column_int64(query, 2),
            .code = (uint32_t)sqlite3_column_int64(query, 3),
            .time_ms = sqlite3_column_int64(query, 4),
            .text = text ? text : "",
            .objects = sqlite3_column_blob(query, 6),
        };
        event.objects_length = (size_t)sqlite3_column_bytes(query, 6);
        event_log_add(log, &event);
    }
    sqlite3_finalize(query);
    return result == SQLITE_DONE;
}

/* Reads all before it writes anything. */
static bool load(struct event_database *database, struct event_log *log, struct error *error)
{
    struct sqlite_file *file = &database->file;
    int64_t version;
    int64_t log_id = 0;
    if (!sqlite_file_open(file, true, FORMAT_VERSION, &version, error))
        return false;
    if ((version && !(sqlite_file_number(file, "SELECT id FROM log", &log_id) &&
                      read_events(database, log))) ||
        !sqlite_file_execute(file, SETTINGS) || (!version && !sqlite_file_execute(file, SCHEMA)))
        return sqlite_file_failed(file, error);
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        if (sqlite3_prepare_v2(file->handle, statements[i], -1, &database->prepared[i], NULL))
            return sqlite_file_failed(file, error);
    database->log_id = (uint32_t)log_id;
    if (log_id)
        log->id = database->log_id;
    return true;
}

struct event_database *event_database_open(const char *directory, struct event_log *log,
                                           struct error *error)
{
    struct event_database *database = alloc_zero(1, sizeof *database);
    sqlite_file_init(&database->file, directory, FILE_NAME);
    if (load(database, log, error))
        return database;
    database->file.unusable = true;
    event_database_close(database);
    event_log_reset(log);
    return NULL;
}

static bool insert(struct event_database *database, const struct kept_event *event)
{
    sqlite3_stmt *prepared = database->prepared[INSERT];
    sqlite3_bind_text(prepared, 6, event->text, -1, SQLITE_STATIC);
    sqlite3_bind_blob(prepared, 7, event->objects, (int)event->objects_length, SQLITE_STATIC);
    return sqlite_run(prepared, SQL_NUMBERS(event->serial, event->start_time_ms, event->id,
                                            event->code, event->time_ms));
}

static bool write_changes(struct event_database *database, const struct event_batch *batch)
{
    bool good = batch->log_id == database->log_id ||
                (sqlite_run(database->prepared[FORGET_ALL], 0, NULL) &&
                 sqlite_run(database->prepared[SET_LOG_ID], SQL_NUMBERS(batch->log_id)));
    for (uint32_t code = 0; good && code < EVENT_KINDS; code++)
        if (batch->oldest[code] != database->oldest[code])
            good =
                sqlite_run(database->prepared[FORGET_OLD], SQL_NUMBERS(code, batch->oldest[code]));
    for (size_t i = 0; good && i < batch->count; i++)
        good = insert(database, batch->events[i]);
    return good;
}

bool event_database_write(struct event_database *database, const struct event_batch *batch,
                          struct error *error)
{
    if (!sqlite_run(database->prepared[BEGIN], 0, NULL) || !write_changes(database, batch) ||
        !sqlite_run(database->prepared[COMMIT], 0, NULL)) {
        sqlite_file_failed(&database->file, error);
        sqlite_file_execute(&database->file, "ROLLBACK");
        return false;
    }
    database->log_id = batch->log_id;
    memcpy(database->oldest, batch->oldest, sizeof database->oldest);
    return true;
}

void event_database_close(struct event_database *database)
{
    if (!database)
        return;
    sqlite_file_close(&database->file);
    free(database);
}
