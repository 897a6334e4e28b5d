/* The one reader of files that people write: configuration, hosts, secrets, jobs and commands.
 *
 * It takes UTF-8 and UTF-16, with or without a byte-order mark, and lines that end in LF, CRLF or
 * CR. Tabs and no-break spaces are spaces. A comment runs from # to the end of its line and may be
 * in any encoding. A word in double quotes may hold spaces, # and the escapes \" and \\. */
#ifndef BASE_TEXTFILE_H
#define BASE_TEXTFILE_H

#include <stdio.h>

#include "base/error.h"

#define TEXTFILE_LINE_MAX 4096 /* octets of UTF-8 */
#define TEXTFILE_WORDS_MAX 128

struct textfile;

struct text_line {
    const char *path;
    unsigned number;
    size_t count;
    char *words[TEXTFILE_WORDS_MAX + 1];  /* unquoted, and ended by NULL */
    const char *rest[TEXTFILE_WORDS_MAX]; /* as written, from each word up to the comment */
    bool cut_word;                        /* the comment began in the middle of a word */
    char word_space[TEXTFILE_LINE_MAX + 1];
    char rest_space[TEXTFILE_LINE_MAX + 1];
};

enum textfile_result {
    TEXTFILE_END,
    TEXTFILE_LINE,
    TEXTFILE_BAD_LINE, /* the error has file, line and cause; reading can go on */
    TEXTFILE_FAILED,   /* the file cannot be read any further */
};

/* Opens a file, or returns NULL. */
struct textfile *textfile_open(const char *path, struct error *error);

/* Reads from a stream that stays the caller's. `name` stands for it in errors. */
struct textfile *textfile_from_stream(FILE *stream, const char *name);

/* Wipes what was read, since it may hold secrets. Takes NULL. */
void textfile_close(struct textfile *file);

/* The next line that has a word. It lasts until the next call. */
enum textfile_result textfile_next(struct textfile *file, const struct text_line **line,
                                   struct error *error);

/* The next line that is not blank, trimmed, as one word: quotes and # are ordinary characters. */
enum textfile_result textfile_next_whole(struct textfile *file, const struct text_line **line,
                                         struct error *error);

/* The same for a spreadsheet: tabs stay, nothing is trimmed from the front, and a line that is not
 * UTF-8 is taken for Windows-1252. */
enum textfile_result textfile_next_cells(struct textfile *file, const struct text_line **line,
                                         struct error *error);

/* Logs a warning if any user of the host can read the file, which holds secrets. */
void textfile_warn_if_public(const struct textfile *file);

/* Splits text that did not come from a file, such as a typed command. It sets neither `path` nor
 * `number`, and `count` may be 0. */
bool text_line_split(struct text_line *line, const char *text, struct error *error);

/* Puts the file and line in front of an error. Returns false. */
bool text_line_blame(const struct text_line *line, struct error *error);

#endif
