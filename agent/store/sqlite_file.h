/* An SQLite database in the state directory. One thread at a time may use each connection. */
#ifndef AGENT_STORE_SQLITE_FILE_H
#define AGENT_STORE_SQLITE_FILE_H

#include <limits.h>
#include <sqlite3.h>
#include <stdint.h>
#include <sys/types.h>

#include "base/error.h"

struct sqlite_file {
    char path[PATH_MAX];
    sqlite3 *handle; /* NULL while it is closed */
    bool unusable;   /* it is damaged, or of a later release; closing then leaves it as it is */
};

void sqlite_file_init(struct sqlite_file *file, const char *directory, const char *name);

/* In octets, with the files that SQLite keeps beside it. */
int64_t sqlite_file_size(const struct sqlite_file *file);

/* Gives the files that an earlier run as root has left to the agent's user. */
void sqlite_file_chown(const char *directory, const char *name, uid_t user, gid_t group);

/* Opens it, and reads the version of its format, which is 0 for a new file. One above `newest` is
 * an error. A writer creates a file that is missing. Close it after a failure too. */
bool sqlite_file_open(struct sqlite_file *file, bool writes, int newest, int64_t *version,
                      struct error *error);

/* Finalizes its statements too. */
void sqlite_file_close(struct sqlite_file *file);

/* Says why the last call of SQLite failed, and is false. */
bool sqlite_file_failed(struct sqlite_file *file, struct error *error);

/* Marks it unusable for a cause that SQLite did not report, and is false. */
bool sqlite_file_damaged(struct sqlite_file *file, const char *cause, struct error *error);

bool sqlite_file_execute(struct sqlite_file *file, const char *sql);

/* The first value of a query's first row. */
bool sqlite_file_number(struct sqlite_file *file, const char *sql, int64_t *number);

/* The list for the next two. */
#define SQL_NUMBERS(...) COUNT_OF(((int64_t[]){__VA_ARGS__})), ((int64_t[]){__VA_ARGS__})

/* Resets a statement, and sets its first parameters. Returns it. */
sqlite3_stmt *sqlite_bind_numbers(sqlite3_stmt *statement, size_t count, const int64_t *numbers);

/* The same, and then runs one that gives no rows. */
bool sqlite_run(sqlite3_stmt *statement, size_t count, const int64_t *numbers);

#endif
