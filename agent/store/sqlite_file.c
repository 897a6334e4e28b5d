#include "agent/store/sqlite_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOCK_PATIENCE_MS 100 /* for another program that has the database open */

static const char *const suffixes[] = {"", "-wal", "-shm"};

void sqlite_file_init(struct sqlite_file *file, const char *directory, const char *name)
{
    *file = (struct sqlite_file){0};
    /* With "./", SQLite cannot take a relative path for a URI. */
    snprintf(file->path, sizeof file->path, "%s%s/%s", *directory == '/' ? "" : "./", directory,
             name);
}

int64_t sqlite_file_size(const struct sqlite_file *file)
{
    int64_t size = 0;
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        char path[PATH_MAX + sizeof "-wal"];
        struct stat status;
        snprintf(path, sizeof path, "%s%s", file->path, suffixes[i]);
        size += stat(path, &status) == 0 ? status.st_size : 0;
    }
    return size;
}

void sqlite_file_chown(const char *directory, const char *name, uid_t user, gid_t group)
{
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%s%s", directory, name, suffixes[i]);
        if (lchown(path, user, group) != 0 && errno != ENOENT)
            return; /* opening the database will say what is wrong */
    }
}

bool sqlite_file_damaged(struct sqlite_file *file, const char *cause, struct error *error)
{
    file->unusable = true;
    return error_set(error, "%s: %s; restore it from a backup, or move it away", file->path, cause);
}

bool sqlite_file_failed(struct sqlite_file *file, struct error *error)
{
    int code = sqlite3_errcode(file->handle);
    int cause = sqlite3_system_errno(file->handle);
    bool of_system = cause && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN);
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB)
        return sqlite_file_damaged(file, sqlite3_errmsg(file->handle), error);
    return error_set(error, "%s: %s", file->path,
                     of_system ? strerror(cause) : sqlite3_errmsg(file->handle));
}

/* SQLite would let everyone read a file that it made. One that exists is not opened, since closing
 * it would drop the locks of the process's other connections. */
static bool create(const char *path)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return fd < 0 ? errno == EEXIST : close(fd) == 0;
}

bool sqlite_file_open(struct sqlite_file *file, bool writes, int newest, int64_t *version,
                      struct error *error)
{
    struct stat status;
    if ((writes && !create(file->path)) || lstat(file->path, &status) != 0)
        return error_set(error, "%s: %s", file->path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return sqlite_file_damaged(file, "it is not a plain file", error);
    int flags = SQLITE_OPEN_NOMUTEX | (writes ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY);
    if (sqlite3_open_v2(file->path, &file->handle, flags, NULL) ||
        sqlite3_busy_timeout(file->handle, LOCK_PATIENCE_MS) ||
        !sqlite_file_number(file, "PRAGMA user_version", version))
        return sqlite_file_failed(file, error);
    file->unusable = *version > newest;
    return !file->unusable ||
           error_set(error,
                     "%s: its format is version %lld, newer than the version %d that this hempd "
                     "reads; upgrade hempd, or move the file away",
                     file->path, (long long)*version, newest);
}

void sqlite_file_close(struct sqlite_file *file)
{
    if (!file->handle)
        return;
    for (sqlite3_stmt *statement; (statement = sqlite3_next_stmt(file->handle, NULL));)
        sqlite3_finalize(statement);
    /* Closing would otherwise copy the write-ahead log into a file that must stay as it is. */
    if (file->unusable)
        sqlite3_db_config(file->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    sqlite3_close(file->handle);
    file->handle = NULL;
}

bool sqlite_file_execute(struct sqlite_file *file, const char *sql)
{
    return sqlite3_exec(file->handle, sql, NULL, NULL, NULL) == SQLITE_OK;
}

bool sqlite_file_number(struct sqlite_file *file, const char *sql, int64_t *number)
{
    sqlite3_stmt *query;
    sqlite3_prepare_v2(file->handle, sql, -1, &query, NULL);
    bool found = query && sqlite3_step(query) == SQLITE_ROW;
    *number = found ? sqlite3_column_int64(query, 0) : 0;
    sqlite3_finalize(query);
    return found;
}

sqlite3_stmt *sqlite_bind_numbers(sqlite3_stmt *statement, size_t count, const int64_t *numbers)
{
    sqlite3_reset(statement);
    for (size_t i = 0; i < count; i++)
        sqlite3_bind_int64(statement, (int)i + 1, numbers[i]);
    return statement;
}

bool sqlite_run(sqlite3_stmt *statement, size_t count, const int64_t *numbers)
{
    bool done = sqlite3_step(sqlite_bind_numbers(statement, count, numbers)) == SQLITE_DONE;
    sqlite3_reset(statement);
    return done;
}
