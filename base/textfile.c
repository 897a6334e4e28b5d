#include "base/textfile.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/text.h"

#define BYTE_ORDER_MARK 0xfeff
#define CONTROL_Z 0x1a /* ends files from DOS */

enum encoding {
    ENCODING_UNKNOWN,
    ENCODING_OCTETS,
    ENCODING_UTF16_LE,
    ENCODING_UTF16_BE,
};

/* How a line is taken. */
enum reading {
    READ_WORDS,
    READ_WHOLE,
    READ_CELLS,
};

struct textfile {
    FILE *stream;
    bool owned;
    char *path;
    enum encoding encoding;
    int ahead[2]; /* the octets that told the encoding */
    size_t ahead_used;
    bool after_return;
    char raw[TEXTFILE_LINE_MAX + 4];
    char buffer[BUFSIZ]; /* stdio's, kept here to be wiped */
    struct text_line line;
};

struct textfile *textfile_from_stream(FILE *stream, const char *name)
{
    struct textfile *file = alloc_zero(1, sizeof *file);
    file->stream = stream;
    file->line.path = file->path = alloc_text(name);
    return file;
}

struct textfile *textfile_open(const char *path, struct error *error)
{
    FILE *stream = fopen(path, "rbe");
    if (!stream) {
        error_write(error, "%s: %s", path, strerror(errno));
        return NULL;
    }
    struct textfile *file = textfile_from_stream(stream, path);
    file->owned = true;
    setvbuf(stream, file->buffer, _IOFBF, sizeof file->buffer);
    return file;
}

void textfile_close(struct textfile *file)
{
    if (!file)
        return;
    if (file->owned)
        fclose(file->stream);
    free(file->path);
    explicit_bzero(file, sizeof *file);
    free(file);
}

void textfile_warn_if_public(const struct textfile *file)
{
    struct stat status;
    if (fstat(fileno(file->stream), &status) == 0 && S_ISREG(status.st_mode) &&
        (status.st_mode & S_IROTH))
        log_warning("%s holds secrets and is readable by others; run chmod o-r on it", file->path);
}

/* UTF-16 without a mark shows itself by the zero half of its first character. */
static void detect_encoding(struct textfile *file)
{
    int first = file->ahead[0] = getc_unlocked(file->stream);
    int second = file->ahead[1] = first == EOF ? EOF : getc_unlocked(file->stream);
    if ((first == 0xff && second == 0xfe) || (first > 0 && second == 0))
        file->encoding = ENCODING_UTF16_LE;
    else if ((first == 0xfe && second == 0xff) || (first == 0 && second > 0))
        file->encoding = ENCODING_UTF16_BE;
    else
        file->encoding = ENCODING_OCTETS;
}

static int next_octet(struct textfile *file)
{
    return file->ahead_used < 2 ? file->ahead[file->ahead_used++] : getc_unlocked(file->stream);
}

/* An octet or a 16-bit unit, or EOF. Half a unit at the end reads as NUL, which is refused. */
static int next_unit(struct textfile *file)
{
    int first = next_octet(file);
    if (first == EOF || file->encoding == ENCODING_OCTETS)
        return first;
    int second = next_octet(file);
    if (second == EOF)
        return 0;
    return file->encoding == ENCODING_UTF16_LE ? second << 8 | first : first << 8 | second;
}

/* Reads one line into `raw`, as UTF-8 if the file is UTF-16. */
static enum textfile_result read_raw(struct textfile *file, struct error *error)
{
    size_t length = 0;
    uint32_t high = 0;
    int unit = next_unit(file);
    if (unit == '\n' && file->after_return)
        unit = next_unit(file);
    if (unit == EOF && !ferror(file->stream))
        return TEXTFILE_END;
    file->line.number++;
    for (; unit != EOF && unit != '\n' && unit != '\r'; unit = next_unit(file)) {
        if (unit == 0) {
            error_write(error, "a NUL character: this is not text in UTF-8 or UTF-16");
            return TEXTFILE_FAILED;
        }
        uint32_t character = (uint32_t)unit;
        if (high && (character & 0xfc00) == 0xdc00) {
            length -= 3; /* the pair replaces its first half */
            character = 0x10000 + ((high & 0x3ff) << 10 | (character & 0x3ff));
        }
        high = 0;
        if (length > TEXTFILE_LINE_MAX)
            continue;
        if (file->encoding == ENCODING_OCTETS)
            file->raw[length++] = (char)unit;
        else
            length += text_encode(character, file->raw + length);
        if (character >= 0xd800 && character <= 0xdbff)
            high = character;
    }
    file->after_return = unit == '\r';
    if (ferror(file->stream)) {
        error_write(error, "%s", strerror(errno));
        return TEXTFILE_FAILED;
    }
    if (length > TEXTFILE_LINE_MAX) {
        error_write(error, "the line is longer than %d octets", TEXTFILE_LINE_MAX);
        return TEXTFILE_BAD_LINE;
    }
    file->raw[length] = '\0';
    return TEXTFILE_LINE;
}

static bool is_space(uint32_t character)
{
    return character == ' ' || (character >= '\t' && character <= '\r') || character == CONTROL_Z ||
           character == 0xa0 || (character >= 0x2000 && character <= 0x200a) ||
           character == 0x202f || character == 0x3000;
}

static bool is_invisible(uint32_t character)
{
    return character == BYTE_ORDER_MARK || (character >= 0x200b && character <= 0x200f) ||
           character == 0x2060;
}

/* Copies a line up to its comment, with plain spaces for all kinds of space and none at the end. */
static bool clean(struct text_line *line, const char *text, enum reading reading,
                  struct error *error)
{
    bool comments = reading == READ_WORDS;
    char *const start = line->rest_space;
    char *out = start;
    bool quoted = false;
    bool escaped = false;
    line->cut_word = false;
    for (size_t width; *text; text += width) {
        uint32_t character = (uint8_t)*text;
        bool word_start = out == start || out[-1] == ' ';
        /* A lone 0xa0 is the no-break space of Latin-1 and the Windows code pages. */
        width = character < 0x80 || character == 0xa0
                    ? 1
                    : text_decode(text, strnlen(text, 4), &character);
        if (width == 0)
            return error_set(error,
                             "octet 0x%02x is not UTF-8, and its code page is unknown; "
                             "save the file as UTF-8",
                             (uint8_t)*text);
        if (comments && !quoted && character == '#') {
            line->cut_word = !word_start;
            break;
        }
        if (comments && !quoted && word_start && character >= 0x2018 && character <= 0x201f)
            return error_set(error, "a typographic quote; use the plain \" instead");
        if (character == '"' && !escaped && (quoted || word_start))
            quoted = !quoted;
        escaped = quoted && !escaped && character == '\\';
        if (is_space(character))
            *out++ = character == '\t' && reading == READ_CELLS ? '\t' : ' ';
        else if (character < 0x20 || character == 0x7f)
            return error_set(error, "control character 0x%02x", character);
        else if (width == 1)
            *out++ = *text;
        else if (!is_invisible(character))
            out = mempcpy(out, text, width);
    }
    while (out > start && out[-1] == ' ')
        out--;
    *out = '\0';
    return true;
}

/* Copies the quoted word at *at without its quotes, and moves both pointers past it. */
static bool unquote(const char **at, char **out, struct error *error)
{
    const char *from = *at + 1;
    for (; *from != '"'; from++) {
        if (*from == '\0')
            return error_set(error, "a quote is not closed");
        if (*from == '\\' && (from[1] == '"' || from[1] == '\\'))
            from++;
        *(*out)++ = *from;
    }
    *at = from + 1;
    if (**at && **at != ' ')
        return error_set(error, "a closing quote must end its word");
    return true;
}

bool text_line_split(struct text_line *line, const char *text, struct error *error)
{
    line->count = 0;
    if (strlen(text) > TEXTFILE_LINE_MAX)
        return error_set(error, "the line is longer than %d octets", TEXTFILE_LINE_MAX);
    if (!clean(line, text, READ_WORDS, error))
        return false;
    char *out = line->word_space;
    for (const char *at = line->rest_space; *at;) {
        if (*at == ' ') {
            at++;
            continue;
        }
        if (line->count == TEXTFILE_WORDS_MAX)
            return error_set(error, "the line has more than %d words", TEXTFILE_WORDS_MAX);
        line->rest[line->count] = at;
        line->words[line->count++] = out;
        if (*at == '"' && !unquote(&at, &out, error))
            return false;
        while (*at && *at != ' ')
            *out++ = *at++;
        *out++ = '\0';
    }
    line->words[line->count] = NULL;
    return true;
}

static bool keep_one_word(struct text_line *line, const char *text, enum reading reading,
                          struct error *error)
{
    if (!clean(line, text, reading, error))
        return false;
    line->rest[0] = line->words[0] =
        line->rest_space + (reading == READ_WHOLE ? strspn(line->rest_space, " ") : 0);
    line->count = *line->words[0] != '\0';
    line->words[line->count] = NULL;
    return true;
}

static bool keep_whole(struct text_line *line, const char *text, struct error *error)
{
    return keep_one_word(line, text, READ_WHOLE, error);
}

/* Windows-1252 differs from Unicode's first 256 characters only from 0x80 to 0x9f. */
static uint32_t from_windows_1252(uint8_t octet)
{
    static const uint16_t high[] = {
        0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
        0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd, 0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
        0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178,
    };
    return octet >= 0x80 && octet < 0xa0 ? high[octet - 0x80] : octet;
}

static bool keep_cells(struct text_line *line, const char *text, struct error *error)
{
    char decoded[TEXTFILE_LINE_MAX + 4];
    size_t length = 0;
    if (text_is_utf8(text, strlen(text)))
        return keep_one_word(line, text, READ_CELLS, error);
    for (; *text && length < TEXTFILE_LINE_MAX; text++)
        length += text_encode(from_windows_1252((uint8_t)*text), decoded + length);
    if (*text || length > TEXTFILE_LINE_MAX)
        return error_set(error, "the line is longer than %d octets", TEXTFILE_LINE_MAX);
    decoded[length] = '\0';
    return keep_one_word(line, decoded, READ_CELLS, error);
}

static enum textfile_result
next_line(struct textfile *file, bool (*split)(struct text_line *, const char *, struct error *),
          struct error *error)
{
    enum textfile_result result;
    if (file->encoding == ENCODING_UNKNOWN)
        detect_encoding(file);
    do {
        result = read_raw(file, error);
        if (result == TEXTFILE_LINE && !split(&file->line, file->raw, error))
            result = TEXTFILE_BAD_LINE;
    } while (result == TEXTFILE_LINE && file->line.count == 0);
    if (result == TEXTFILE_BAD_LINE || result == TEXTFILE_FAILED)
        text_line_blame(&file->line, error);
    return result;
}

enum textfile_result textfile_next(struct textfile *file, const struct text_line **line,
                                   struct error *error)
{
    *line = &file->line;
    return next_line(file, text_line_split, error);
}

enum textfile_result textfile_next_whole(struct textfile *file, const struct text_line **line,
                                         struct error *error)
{
    *line = &file->line;
    return next_line(file, keep_whole, error);
}

enum textfile_result textfile_next_cells(struct textfile *file, const struct text_line **line,
                                         struct error *error)
{
    *line = &file->line;
    return next_line(file, keep_cells, error);
}

bool text_line_blame(const struct text_line *line, struct error *error)
{
    return error_prefix(error, "%s:%u", line->path, line->number);
}
