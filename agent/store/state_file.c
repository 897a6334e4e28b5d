#include "agent/store/state_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/store/journal.h"
#include "agent/store/records.h"
#include "base/log.h"

#define FILE_NAME "hempd.state"
#define NEW_FILE_NAME FILE_NAME ".new"
#define SLACK 65536 /* compact the file when it exceeds twice its live size by this much */

struct state_file {
    char path[PATH_MAX];
    int directory;
    pthread_mutex_t lock; /* over `fd`, `header` and the flags of a write; never held in a sync */
    int fd;               /* -1 while the file must be written anew before it is appended to */
    struct journal_header header;
    struct records records;
};

static void apply_changes(struct state_file *state, json_t *changes)
{
    const char *section;
    json_t *records;
    json_object_foreach (changes, section, records) {
        const char *key;
        json_t *record;
        json_object_foreach (records, key, record) {
            char *text =
                json_is_null(record) ? NULL : json_dumps(record, JSON_COMPACT | JSON_ENCODE_ANY);
            records_set(&state->records, section, key, text);
            free(text);
        }
    }
}

static json_t *parse_record(const struct record *record)
{
    return json_loads(record_text(record), JSON_DECODE_ANY, NULL);
}

static bool write_at(int fd, const char *data, size_t length, int64_t offset)
{
    while (length > 0) {
        ssize_t written = pwrite(fd, data, length, offset);
        if (written < 0)
            return false;
        data += written;
        length -= (size_t)written;
        offset += written;
    }
    return true;
}

static bool write_header(int fd, const struct journal_header *header)
{
    char line[JOURNAL_HEADER_SIZE + 1];
    journal_format_header(header, line);
    return write_at(fd, line, JOURNAL_HEADER_SIZE, 0);
}

/* Writes a line at offset *end, and advances *end past it. */
static bool write_changes(int fd, const json_t *changes, int64_t *end)
{
    char *line = journal_format_line(changes);
    size_t length = strlen(line);
    bool written = write_at(fd, line, length, *end);
    *end += (int64_t)length;
    free(line);
    return written;
}

static bool write_records(const struct state_file *state, int fd, int64_t *end)
{
    const struct record *each;
    TAILQ_FOREACH (each, &state->records.list, in_order) {
        json_t *changes = json_pack("{s{so}}", each->section, each->key, parse_record(each));
        bool written = write_changes(fd, changes, end);
        json_decref(changes);
        if (!written)
            return false;
    }
    return true;
}

/* Goes on with another file, of which `length` octets are on disk. */
static void set_file(struct state_file *state, int fd, int64_t length)
{
    int old = state->fd;
    pthread_mutex_lock(&state->lock);
    state->fd = fd;
    state->header.length = length;
    if (fd >= 0)
        write_header(fd, &state->header);
    pthread_mutex_unlock(&state->lock);
    if (old >= 0 && old != fd)
        close(old);
}

static void close_file(struct state_file *state)
{
    set_file(state, -1, state->header.length);
}

/* Replaces the file by one that holds only the present records. Sets errno on failure. */
static bool rewrite(struct state_file *state)
{
    struct journal_header header = {JOURNAL_HEADER_SIZE, state_file_last_event(state)};
    unlinkat(state->directory, NEW_FILE_NAME, 0);
    int fd = openat(state->directory, NEW_FILE_NAME, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return false;
    if (!write_records(state, fd, &header.length) || !write_header(fd, &header) || fsync(fd) != 0 ||
        renameat(state->directory, NEW_FILE_NAME, state->directory, FILE_NAME) != 0) {
        int cause = errno;
        close(fd);
        unlinkat(state->directory, NEW_FILE_NAME, 0);
        errno = cause;
        return false;
    }
    set_file(state, fd, header.length);
    if (fsync(state->directory) != 0)
        close_file(state);
    return state->fd >= 0;
}

/* Takes a write one step on, unless it has been withdrawn. Sets errno on failure. */
static bool mark(struct state_file *state, struct state_write *write, int64_t line_at, bool settled)
{
    pthread_mutex_lock(&state->lock);
    bool wanted = !write->withdrawn;
    write->line_at = line_at;
    write->settled = wanted && settled;
    pthread_mutex_unlock(&state->lock);
    errno = wanted ? errno : ECANCELED;
    return wanted;
}

/* Sets errno on failure. */
static bool append(struct state_file *state, struct state_write *write)
{
    int64_t start = state->header.length;
    int64_t end = start;
    if (!write_changes(state->fd, write->changes, &end) || !mark(state, write, start, false) ||
        fdatasync(state->fd) != 0 || !mark(state, write, start, true)) {
        int cause = errno;
        mark(state, write, 0, false);
        if (ftruncate(state->fd, start) != 0 ||
            (cause == ECANCELED ? fdatasync(state->fd) != 0 : cause != ENOSPC))
            close_file(state);
        errno = cause;
        return false;
    }
    /* Write the header only after the line is synced, so that its length never covers unsynced
     * data. A failure here is harmless: a reader also accepts valid lines past that length. */
    set_file(state, state->fd, end);
    return true;
}

bool state_file_save(struct state_file *state, struct state_write *write, struct error *error)
{
    if (!mark(state, write, 0, false) || (state->fd < 0 && !rewrite(state)) ||
        !append(state, write))
        return error_set(error, "cannot save to %s: %s", state->path, strerror(errno));
    apply_changes(state, write->changes);
    return true;
}

void state_file_compact(struct state_file *state)
{
    if ((size_t)state->header.length > 2 * state->records.size + SLACK)
        rewrite(state); /* if it fails, the next change tries again */
}

/* A last line with a wrong checksum reads as one that a crash cut short. */
bool state_file_withdraw(struct state_file *state, struct state_write *write)
{
    pthread_mutex_lock(&state->lock);
    write->withdrawn = !write->settled;
    if (write->withdrawn && write->line_at)
        write_at(state->fd, "-", 1, write->line_at);
    pthread_mutex_unlock(&state->lock);
    return write->withdrawn;
}

bool state_file_each(struct state_file *state, const char *section, tree_record_fn *function,
                     void *context, struct error *error)
{
    const struct record *each;
    TAILQ_FOREACH (each, &state->records.list, in_order) {
        if (strcmp(each->section, section) != 0)
            continue;
        json_t *record = parse_record(each);
        bool taken = function(each->key, record, context, error);
        json_decref(record);
        if (!taken)
            return error_prefix(error, "%s: %s %s", state->path, section, each->key);
    }
    return true;
}

static void on_changes(json_t *changes, void *context)
{
    apply_changes(context, changes);
}

static int open_file(const struct state_file *state, int mode)
{
    return openat(state->directory, FILE_NAME, mode | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
}

/* Reads the file, if there is one, and opens it for appending where the disk allows. */
static bool load(struct state_file *state, struct error *error)
{
    int fd = open_file(state, O_RDONLY);
    if (fd < 0 && errno == ENOENT)
        return true;
    FILE *stream = fd < 0 ? NULL : fdopen(fd, "r");
    if (!stream)
        return error_set(error, "%s: %s", state->path, strerror(errno));
    bool good = journal_read(stream, &state->header, on_changes, state, error);
    fclose(stream);
    if (!good)
        return error_prefix(error, "%s", state->path);
    state->fd = open_file(state, O_RDWR);
    if (state->fd >= 0 &&
        (ftruncate(state->fd, state->header.length) != 0 || fdatasync(state->fd) != 0))
        close_file(state);
    return true;
}

static bool open_directory(struct state_file *state, const char *path, struct error *error)
{
    if (mkdir(path, 0700) != 0 && errno != EEXIST)
        return error_set(error, "cannot create the state directory %s: %s", path, strerror(errno));
    state->directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (state->directory < 0)
        return error_set(error, "cannot open the state directory %s: %s", path, strerror(errno));
    if (flock(state->directory, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return error_set(error, "another hempd is using the state directory %s", path);
    return true;
}

struct state_file *state_file_open(const char *directory, struct error *error)
{
    struct state_file *state = alloc_zero(1, sizeof *state);
    pthread_mutex_init(&state->lock, NULL);
    state->fd = state->directory = -1;
    state->header.last_event = -1;
    records_init(&state->records);
    snprintf(state->path, sizeof state->path, "%s/%s", directory, FILE_NAME);
    if (!open_directory(state, directory, error) || !load(state, error)) {
        state_file_close(state);
        return NULL;
    }
    if (state->fd < 0 && !rewrite(state))
        log_warning("cannot write %s: %s; changes that must be saved will be refused", state->path,
                    strerror(errno));
    return state;
}

void state_file_close(struct state_file *state)
{
    if (!state)
        return;
    if (state->fd >= 0)
        fdatasync(state->fd);
    close_file(state);
    if (state->directory >= 0)
        close(state->directory);
    records_release(&state->records);
    pthread_mutex_destroy(&state->lock);
    free(state);
}

void state_file_chown(struct state_file *state, uid_t user, gid_t group)
{
    struct stat status;
    /* Never chown a world-writable directory such as /tmp. */
    bool shared = fstat(state->directory, &status) == 0 && (status.st_mode & S_IWOTH);
    if ((!shared && fchown(state->directory, user, group) != 0) ||
        (state->fd >= 0 && fchown(state->fd, user, group) != 0))
        log_warning("cannot give %s to the agent's user: %s", state->path, strerror(errno));
}

int64_t state_file_last_event(struct state_file *state)
{
    pthread_mutex_lock(&state->lock);
    int64_t id = state->header.last_event;
    pthread_mutex_unlock(&state->lock);
    return id;
}

void state_file_note_event(struct state_file *state, int64_t id)
{
    pthread_mutex_lock(&state->lock);
    state->header.last_event = id;
    if (state->fd >= 0)
        write_header(state->fd, &state->header);
    pthread_mutex_unlock(&state->lock);
}
