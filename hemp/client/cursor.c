#include "hemp/client/cursor.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/quantity.h"
#include "base/text.h"
#include "hemp/client/failure.h"

/* Every line has this length. None then spans two pages, so a kill cannot leave half of one. */
#define LINE_SIZE 512
#define MAGIC "hemp-cursor "
#define FORMAT_VERSION "1"
#define NUMBER_COUNT 4
#define ADDRESS_SIZE 400

struct line {
    struct log_position position;
    char address[ADDRESS_SIZE];
};

struct hemp_cursor {
    char *path;
    int fd;
    pthread_mutex_t lock;
    struct line *lines; /* those after the first */
    size_t count;
};

static bool failed(const struct hemp_cursor *cursor, const char *cause, struct hemp_error *error)
{
    return failure_set(error, HEMP_INVALID, "cursor file %s: %s", cursor->path, cause);
}

static bool write_line(const struct hemp_cursor *cursor, size_t number, const char *text,
                       struct hemp_error *error)
{
    char line[LINE_SIZE + 1];
    snprintf(line, sizeof line, "%-*s\n", LINE_SIZE - 1, text);
    errno = ENOSPC;
    return pwrite(cursor->fd, line, LINE_SIZE, (off_t)(number * LINE_SIZE)) == LINE_SIZE ||
           failed(cursor, strerror(errno), error);
}

/* Reads a line without its padding. Returns how many octets the file had of it. */
static ssize_t read_line(const struct hemp_cursor *cursor, size_t number, char line[LINE_SIZE + 1])
{
    ssize_t length = pread(cursor->fd, line, LINE_SIZE, (off_t)(number * LINE_SIZE));
    size_t end = length > 0 ? (size_t)length : 0;
    while (end > 0 && (line[end - 1] == ' ' || line[end - 1] == '\n'))
        end--;
    line[end] = '\0';
    return length;
}

static struct line *add_line(struct hemp_cursor *cursor)
{
    cursor->lines = alloc_append(cursor->lines, cursor->count, sizeof *cursor->lines);
    return &cursor->lines[cursor->count++];
}

static bool parse_line(char *text, struct line *line)
{
    int64_t numbers[NUMBER_COUNT];
    for (size_t i = 0; i < NUMBER_COUNT; i++) {
        const char *word = strsep(&text, " ");
        if (!text || !quantity_integer(word, 0, i + 1 < NUMBER_COUNT ? UINT32_MAX : INT64_MAX,
                                       &numbers[i], &(struct error){""}))
            return false;
    }
    line->position = (struct log_position){(uint32_t)numbers[0], (uint32_t)numbers[1],
                                           (uint32_t)numbers[2], numbers[3]};
    text_copy(line->address, sizeof line->address, text);
    return true;
}

static bool load(struct hemp_cursor *cursor, struct hemp_error *error)
{
    char text[LINE_SIZE + 1];
    ssize_t length = read_line(cursor, 0, text);
    if (length == 0)
        return write_line(cursor, 0, MAGIC FORMAT_VERSION, error);
    if (length > 0 && strncmp(text, MAGIC, strlen(MAGIC)) != 0)
        return failed(cursor, "it is some other file; name one that does not exist yet", error);
    if (length > 0 && strcmp(text, MAGIC FORMAT_VERSION) != 0)
        return failed(cursor, "it is damaged, or of a newer release", error);
    while (length == LINE_SIZE && cursor->count < CURSOR_AGENTS_MAX &&
           (length = read_line(cursor, cursor->count + 1, text)) == LINE_SIZE)
        if (!parse_line(text, add_line(cursor)))
            return failed(cursor, "it is damaged; remove it to read every event again", error);
    return length >= 0 || failed(cursor, strerror(errno), error);
}

struct hemp_cursor *hemp_cursor_open(const char *path, struct hemp_error *error)
{
    struct hemp_cursor *cursor = alloc_zero(1, sizeof *cursor);
    cursor->path = alloc_text(path);
    cursor->fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    pthread_mutex_init(&cursor->lock, NULL);
    if (cursor->fd < 0 || flock(cursor->fd, LOCK_EX | LOCK_NB) != 0)
        failed(cursor, errno == EWOULDBLOCK ? "another program is using it" : strerror(errno),
               error);
    else if (load(cursor, error))
        return cursor;
    hemp_cursor_free(cursor);
    return NULL;
}

void hemp_cursor_free(struct hemp_cursor *cursor)
{
    if (!cursor)
        return;
    if (cursor->fd >= 0)
        close(cursor->fd);
    pthread_mutex_destroy(&cursor->lock);
    free(cursor->lines);
    free(cursor->path);
    free(cursor);
}

size_t cursor_find(struct hemp_cursor *cursor, const char *address, struct log_position *position)
{
    char escaped[ADDRESS_SIZE];
    size_t of_log = 0;
    size_t of_address = 0;
    text_escape(escaped, sizeof escaped, address, strlen(address));
    pthread_mutex_lock(&cursor->lock);
    for (size_t number = cursor->count; number > 0; number--) {
        const struct line *line = &cursor->lines[number - 1];
        if (line->position.log_id == position->log_id && line->position.host == position->host)
            of_log = number;
        if (strcmp(line->address, escaped) == 0)
            of_address = number;
    }
    size_t found = of_log ? of_log : of_address;
    if (found)
        *position = cursor->lines[found - 1].position;
    pthread_mutex_unlock(&cursor->lock);
    return found;
}

static bool put(struct hemp_cursor *cursor, size_t *number, const struct line *line,
                struct hemp_error *error)
{
    const struct log_position *position = &line->position;
    char text[LINE_SIZE];
    if (!*number && cursor->count == CURSOR_AGENTS_MAX)
        return failed(cursor, "it is at its limit of 100,000 agents", error);
    snprintf(text, sizeof text, "%" PRIu32 " %" PRIu32 " %" PRIu32 " %" PRId64 " %s",
             position->log_id, position->host, position->serial, position->start_time_ms,
             line->address);
    if (!write_line(cursor, *number ? *number : cursor->count + 1, text, error))
        return false;
    *(*number ? &cursor->lines[*number - 1] : add_line(cursor)) = *line;
    *number = *number ? *number : cursor->count;
    return true;
}

bool cursor_write(struct hemp_cursor *cursor, size_t *line, const char *address,
                  const struct log_position *position, struct hemp_error *error)
{
    struct line contents = {.position = *position};
    text_escape(contents.address, sizeof contents.address, address, strlen(address));
    pthread_mutex_lock(&cursor->lock);
    bool written = put(cursor, line, &contents, error);
    pthread_mutex_unlock(&cursor->lock);
    return written;
}
