#include "agent/events/database.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FILE_NAME "events.db"
#define FORMAT_VERSION 1
#define LOCK_PATIENCE_MS 100 /* for another program that has the database open */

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
    char path[PATH_MAX];
    sqlite3 *handle;
    sqlite3_stmt *prepared[STATEMENT_COUNT];
    /* As of the last batch that was written. */
    uint32_t log_id;
    uint32_t oldest[EVENT_KINDS];
};

void event_database_chown(const char *directory, uid_t user, gid_t group)
{
    static const char *const suffixes[] = {"", "-wal", "-shm"};
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/" FILE_NAME "%s", directory, suffixes[i]);
        if (lchown(path, user, group) != 0 && errno != ENOENT)
            return; /* opening the database will say what is wrong */
    }
}

static bool failed(const struct event_database *database, struct error *error)
{
    int code = sqlite3_errcode(database->handle);
    int cause = sqlite3_system_errno(database->handle);
    bool of_system = cause && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN);
    bool damaged = code == SQLITE_CORRUPT || code == SQLITE_NOTADB;
    return error_set(error, "%s: %s%s", database->path,
                     of_system ? strerror(cause) : sqlite3_errmsg(database->handle),
                     damaged ? "; restore it from a backup, or move it away" : "");
}

static bool execute(struct event_database *database, const char *sql)
{
    return sqlite3_exec(database->handle, sql, NULL, NULL, NULL) == SQLITE_OK;
}

static bool read_number(struct event_database *database, const char *sql, int64_t *number)
{
    sqlite3_stmt *query;
    sqlite3_prepare_v2(database->handle, sql, -1, &query, NULL);
    bool found = query && sqlite3_step(query) == SQLITE_ROW;
    *number = found ? sqlite3_column_int64(query, 0) : 0;
    sqlite3_finalize(query);
    return found;
}

static bool read_events(struct event_database *database, struct event_log *log)
{
    sqlite3_stmt *query;
    int result = sqlite3_prepare_v2(
        database->handle,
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
    int64_t version;
    int64_t log_id = 0;
    if (!read_number(database, "PRAGMA user_version", &version))
        return failed(database, error);
    if (version > FORMAT_VERSION)
        return error_set(error,
                         "%s: its format is version %lld, newer than the version %d that this "
                         "hempd reads; upgrade hempd, or move the file away",
                         database->path, (long long)version, FORMAT_VERSION);
    if ((version &&
         !(read_number(database, "SELECT id FROM log", &log_id) && read_events(database, log))) ||
        !execute(database, SETTINGS) || (!version && !execute(database, SCHEMA)))
        return failed(database, error);
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        if (sqlite3_prepare_v2(database->handle, statements[i], -1, &database->prepared[i], NULL))
            return failed(database, error);
    database->log_id = (uint32_t)log_id;
    if (log_id)
        log->id = database->log_id;
    return true;
}

struct event_database *event_database_open(const char *directory, struct event_log *log,
                                           struct error *error)
{
    struct event_database *database = alloc_zero(1, sizeof *database);
    /* With "./", SQLite cannot take a relative path for a URI. */
    snprintf(database->path, sizeof database->path, "%s%s/" FILE_NAME,
             *directory == '/' ? "" : "./", directory);
    /* SQLite would let everyone read a file that it made. */
    int fd = open(database->path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0600);
    if (fd < 0 || close(fd) != 0)
        error_write(error, "%s: %s", database->path, strerror(errno));
    else if (sqlite3_open_v2(database->path, &database->handle, SQLITE_OPEN_READWRITE, NULL) ||
             sqlite3_busy_timeout(database->handle, LOCK_PATIENCE_MS))
        failed(database, error);
    else if (load(database, log, error))
        return database;
    /* Closing would otherwise copy the write-ahead log into a file that must stay as it is. */
    if (database->handle)
        sqlite3_db_config(database->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    event_database_close(database);
    event_log_reset(log);
    return NULL;
}

/* Runs a statement whose first parameters are these numbers. */
static bool run(struct event_database *database, enum statement statement, size_t count,
                const int64_t *numbers)
{
    sqlite3_stmt *prepared = database->prepared[statement];
    for (size_t i = 0; i < count; i++)
        sqlite3_bind_int64(prepared, (int)i + 1, numbers[i]);
    bool done = sqlite3_step(prepared) == SQLITE_DONE;
    sqlite3_reset(prepared);
    return done;
}

static bool insert(struct event_database *database, const struct kept_event *event)
{
    const int64_t numbers[] = {event->serial, event->start_time_ms, event->id, event->code,
                               event->time_ms};
    sqlite3_stmt *prepared = database->prepared[INSERT];
    sqlite3_bind_text(prepared, 6, event->text, -1, SQLITE_STATIC);
    sqlite3_bind_blob(prepared, 7, event->objects, (int)event->objects_length, SQLITE_STATIC);
    return run(database, INSERT, COUNT_OF(numbers), numbers);
}

static bool write_changes(struct event_database *database, const struct event_batch *batch)
{
    bool good = batch->log_id == database->log_id ||
                (run(database, FORGET_ALL, 0, NULL) &&
                 run(database, SET_LOG_ID, 1, (const int64_t[]){batch->log_id}));
    for (uint32_t code = 0; good && code < EVENT_KINDS; code++)
        if (batch->oldest[code] != database->oldest[code])
            good = run(database, FORGET_OLD, 2, (const int64_t[]){code, batch->oldest[code]});
    for (size_t i = 0; good && i < batch->count; i++)
        good = insert(database, batch->events[i]);
    return good;
}

bool event_database_write(struct event_database *database, const struct event_batch *batch,
                          struct error *error)
{
    if (!run(database, BEGIN, 0, NULL) || !write_changes(database, batch) ||
        !run(database, COMMIT, 0, NULL)) {
        failed(database, error);
        execute(database, "ROLLBACK");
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
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        sqlite3_finalize(database->prepared[i]);
    sqlite3_close(database->handle);
    free(database);
}
