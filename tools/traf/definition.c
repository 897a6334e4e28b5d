#include "tools/traf/definition.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/quantity.h"
#include "base/text.h"
#include "base/textfile.h"

#define DEFAULT_TICKS (10 * SECOND / IEN172_TICK)
#define DEFAULT_SIZE 64
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define NAME_CHARACTERS LETTERS "0123456789._-"

enum keyword {
    UDP,
    TCP,
    CONNECT,
    ECHO,
    SINK,
    DURATION,
    WINDOW,
    SIZE,
    COMMENT,
    KEYWORDS
};

const char *const definition_keywords[KEYWORDS + 1] = {
    [UDP] = "udp",       [TCP] = "tcp",   [CONNECT] = "connect",
    [ECHO] = "echo",     [SINK] = "sink", [DURATION] = "duration",
    [WINDOW] = "window", [SIZE] = "size", [COMMENT] = "comment",
};

static bool parse_name(const char *name, struct definition *out, struct error *error)
{
    if (!strspn(name, LETTERS) || name[strspn(name, NAME_CHARACTERS)] ||
        strlen(name) > USER_JOB_NAME_MAX)
        return error_set(error,
                         "\"%s\" cannot name a job; start with a letter, and use up to %d "
                         "ASCII letters, digits, dots, dashes and underscores",
                         name, USER_JOB_NAME_MAX);
    if (strcasecmp(name, "all") == 0 || strcasecmp(name, "on") == 0)
        return error_set(error, "\"%s\" is a keyword; give the job another name", name);
    text_copy(out->name, sizeof out->name, name);
    return true;
}

static bool parse_host(const char *host, struct definition *out, struct error *error)
{
    struct address address;
    for (size_t i = 0; i < KEYWORDS; i++)
        if (strcasecmp(host, definition_keywords[i]) == 0)
            return error_set(error, "the host to send to must come before \"%s\"", host);
    if (strchr(host, ':'))
        return error_set(error,
                         "\"%s\": IEN 172 has room for an IPv4 address alone, and the "
                         "server chooses the port",
                         host);
    if (host[strspn(host, NAME_CHARACTERS)] || strlen(host) >= sizeof out->host ||
        (!strpbrk(host, LETTERS) && !address_from_host(host, 0, &address)))
        return error_set(error, "\"%s\" is neither an IPv4 address nor a host name", host);
    text_copy(out->host, sizeof out->host, host);
    return true;
}

static bool parse_sizes(const char *text, struct ien172_block *block, struct error *error)
{
    char first[TEXTFILE_LINE_MAX + 1];
    char *dash = strchr(text_copy(first, sizeof first, text), '-');
    int64_t min;
    int64_t max;
    if (dash && dash > first)
        *dash = '\0';
    if (!quantity_size(first, 0, UINT16_MAX, &min, error) ||
        !quantity_size(dash ? dash + 1 : first, 0, UINT16_MAX, &max, error))
        return false;
    block->size_min = min;
    block->size_max = max;
    return min <= max || error_set(error, "\"%s\" runs backwards; put the smaller first", text);
}

static bool parse_comment(const char *text, struct ien172_block *block, struct error *error)
{
    char safe[TEXT_ESCAPED_SIZE(IEN172_COMMENT_SIZE)];
    if (strlen(text) > IEN172_COMMENT_SIZE)
        return error_set(error, "it has %zu octets; the most is %d", strlen(text),
                         IEN172_COMMENT_SIZE);
    if (strcmp(text, text_escape(safe, sizeof safe, text, strlen(text))) != 0)
        return error_set(error, "\"%s\" holds control characters or is not UTF-8", text);
    text_copy(block->comment, sizeof block->comment, text);
    return true;
}

static bool parse_value(enum keyword keyword, const char *text, struct ien172_block *block,
                        struct error *error)
{
    int64_t number;
    if (keyword == SIZE)
        return parse_sizes(text, block, error);
    if (keyword == COMMENT)
        return parse_comment(text, block, error);
    if (keyword == WINDOW) {
        if (!quantity_count(text, 1, UINT16_MAX, &number, error))
            return false;
        block->window = number;
        return true;
    }
    if (!quantity_duration(text, SECOND, IEN172_TICK, 0, UINT32_MAX, &number, error))
        return false;
    block->ticks = number;
    return true;
}

static const char *advice(const char *word, bool after_comment)
{
    if (strcasecmp(word, "rate") == 0)
        return "; an IEN 172 job sends as fast as its window and the server allow";
    if (strcasecmp(word, "port") == 0)
        return "; the server's \"traf ports\" chooses the port";
    return after_comment ? "; put the whole comment in double quotes"
                         : "; the settings are duration, window, size and comment";
}

/* `keyword` holds the one before, or KEYWORDS. */
static bool find_keyword(const char *word, enum keyword *keyword, struct error *error)
{
    bool after_comment = *keyword == COMMENT;
    struct suggestion suggestion = {.word = word};
    for (*keyword = 0; *keyword < KEYWORDS; ++*keyword) {
        if (strcasecmp(word, definition_keywords[*keyword]) == 0)
            return true;
        suggestion_offer(&suggestion, definition_keywords[*keyword]);
    }
    return error_set(error, "unknown setting \"%s\"%s", word,
                     suggestion.best ? suggestion_text(&suggestion) : advice(word, after_comment));
}

static bool parse_settings(char *const *words, struct ien172_block *block, struct error *error)
{
    bool given[KEYWORDS] = {0};
    for (enum keyword keyword = KEYWORDS; *words; words++) {
        if (!find_keyword(*words, &keyword, error))
            return false;
        const char *name = definition_keywords[keyword];
        if (given[keyword])
            return error_set(error, "%s is given twice", name);
        given[keyword] = true;
        if (keyword < DURATION)
            continue;
        if (!*++words)
            return error_set(error, "%s needs a value", name);
        if (!parse_value(keyword, *words, block, error))
            return error_prefix(error, "%s", name);
    }
    if (given[UDP] + given[TCP] + given[CONNECT] > 1 || (given[ECHO] && given[SINK]))
        return error_set(error, "give one of udp, tcp and connect, and one of echo and sink");
    if (given[CONNECT] && given[SIZE])
        return error_set(error, "a connect job sends no data, so it has no size");
    block->options = (given[CONNECT] ? 0 : IEN172_OPTION_ECHO_DELAY) |
                     (given[TCP] || given[CONNECT] ? 0 : IEN172_OPTION_UDP) |
                     (given[SINK] ? IEN172_OPTION_SINK : 0);
    return true;
}

bool definition_parse(char *const *words, struct definition *out, struct error *error)
{
    *out = (struct definition){
        .block = {.ticks = DEFAULT_TICKS,
                  .window = 1,
                  .size_min = DEFAULT_SIZE,
                  .size_max = DEFAULT_SIZE},
    };
    if (!words[0] || !words[1])
        return error_set(error, "usage: define " DEFINITION_USAGE);
    return parse_name(words[0], out, error) && parse_host(words[1], out, error) &&
           parse_settings(words + 2, &out->block, error);
}

struct definition *definitions_find(const struct definitions *definitions, const char *name)
{
    for (size_t i = 0; i < definitions->count; i++)
        if (strcasecmp(definitions->items[i].name, name) == 0)
            return &definitions->items[i];
    return NULL;
}

bool definitions_put(struct definitions *definitions, const struct definition *definition,
                     struct error *error)
{
    struct definition *place = definitions_find(definitions, definition->name);
    if (!place && definitions->count == DEFINITIONS_MAX)
        return error_set(error, "there can be at most %d definitions", DEFINITIONS_MAX);
    if (!place) {
        definitions->items = alloc_append(definitions->items, definitions->count, sizeof *place);
        place = &definitions->items[definitions->count++];
    }
    *place = *definition;
    return true;
}

void definitions_remove(struct definitions *definitions, struct definition *definition)
{
    size_t after = definitions->items + --definitions->count - definition;
    memmove(definition, definition + 1, after * sizeof *definition);
}

static void print_definition(const struct definition *definition, FILE *out)
{
    const struct ien172_block *block = &definition->block;
    const unsigned ticks_a_second = SECOND / IEN172_TICK;
    bool connects = !(block->options & IEN172_OPTION_ECHO_DELAY);
    enum keyword protocol = block->options & IEN172_OPTION_UDP ? UDP : TCP;
    fprintf(out, "define %s %s %s %s duration %u", definition->name, definition->host,
            definition_keywords[connects ? CONNECT : protocol],
            definition_keywords[block->options & IEN172_OPTION_SINK ? SINK : ECHO],
            block->ticks / ticks_a_second);
    if (block->ticks % ticks_a_second)
        fprintf(out, ".%u", block->ticks % ticks_a_second);
    fprintf(out, "s window %u", block->window);
    if (!connects)
        fprintf(out, " size %u", block->size_min);
    if (block->size_max != block->size_min)
        fprintf(out, "-%u", block->size_max);
    if (*block->comment) {
        fputs(" comment \"", out);
        for (const char *next = block->comment; *next; next++)
            fprintf(out, "%s%c", strchr("\"\\", *next) ? "\\" : "", *next);
        fputc('"', out);
    }
    fputc('\n', out);
}

void definitions_print(const struct definitions *definitions, FILE *out)
{
    for (size_t i = 0; i < definitions->count; i++)
        print_definition(&definitions->items[i], out);
}

static bool read_line(struct definitions *into, const struct text_line *line, struct error *error)
{
    struct definition definition;
    struct suggestion suggestion = {.word = line->words[0]};
    suggestion_offer(&suggestion, "define");
    if (strcasecmp(line->words[0], "define") != 0)
        return error_set(error, "\"%s\" is not a definition%s", line->words[0],
                         suggestion.best ? suggestion_text(&suggestion)
                                         : "; run a file of commands with \"source\"");
    if (!definition_parse(line->words + 1, &definition, error))
        return false;
    if (definitions_find(into, definition.name))
        return error_set(error, "an earlier line defines %s", definition.name);
    return definitions_put(into, &definition, error);
}

static bool read_file(struct definitions *into, const char *path, struct error *error)
{
    struct textfile *file = textfile_open(path, error);
    if (!file)
        return false;
    const struct text_line *line;
    enum textfile_result result;
    while ((result = textfile_next(file, &line, error)) == TEXTFILE_LINE) {
        if (!read_line(into, line, error)) {
            text_line_blame(line, error);
            break;
        }
    }
    textfile_close(file);
    return result == TEXTFILE_END;
}

static void remember(struct definitions *definitions, const char *path)
{
    free(definitions->path);
    definitions->path = realpath(path, NULL);
}

bool definitions_load(struct definitions *definitions, const char *path, size_t *count,
                      struct error *error)
{
    struct definitions found = {0};
    struct definitions merged = {0};
    bool loaded = read_file(&found, path, error);
    for (size_t i = 0; loaded && i < definitions->count; i++)
        loaded = definitions_put(&merged, &definitions->items[i], error);
    for (size_t i = 0; loaded && i < found.count; i++)
        loaded = definitions_put(&merged, &found.items[i], error);
    *count = found.count;
    definitions_release(&found);
    if (!loaded) {
        definitions_release(&merged);
        return false;
    }
    free(definitions->items);
    definitions->items = merged.items;
    definitions->count = merged.count;
    remember(definitions, path);
    return true;
}

/* Writes beside the file, and then takes its place. On failure errno has the cause. */
static bool write_file(const struct definitions *definitions, const char *path, mode_t mode)
{
    char draft[PATH_MAX + sizeof ".XXXXXX"];
    snprintf(draft, sizeof draft, "%s.XXXXXX", path);
    int fd = mkstemp(draft);
    FILE *out = fd < 0 ? NULL : fdopen(fd, "w");
    if (!out)
        return false;
    definitions_print(definitions, out);
    bool written = fflush(out) == 0 && !ferror(out) && fchmod(fd, mode) == 0 && fsync(fd) == 0 &&
                   rename(draft, path) == 0;
    int cause = errno;
    fclose(out);
    if (!written)
        unlink(draft);
    errno = cause;
    return written;
}

static mode_t new_file_mode(void)
{
    mode_t mask = umask(0);
    umask(mask);
    return 0666 & ~mask;
}

bool definitions_save(struct definitions *definitions, const char *path, bool replace,
                      struct error *error)
{
    char real[PATH_MAX];
    struct stat status;
    bool exists = realpath(path, real) && stat(real, &status) == 0;
    if (exists && !S_ISREG(status.st_mode))
        return error_set(error, "%s is not a regular file", path);
    if (exists && !replace && !(definitions->path && strcmp(definitions->path, real) == 0))
        return error_set(error, "%s exists; load it first to add to it, or say \"save %s replace\"",
                         path, path);
    if (!write_file(definitions, exists ? real : path,
                    exists ? status.st_mode & 0777 : new_file_mode()))
        return error_set(error, "cannot write %s: %s", path, strerror(errno));
    remember(definitions, path);
    return true;
}

void definitions_release(struct definitions *definitions)
{
    free(definitions->items);
    free(definitions->path);
}
