/* Reads the rows of a table as a spreadsheet saves it: cells between commas, semicolons or tabs,
 * perhaps quoted, and perhaps under a title. A file with no header has one cell on each line. */
#ifndef TRAF_JOB_SPREADSHEET_H
#define TRAF_JOB_SPREADSHEET_H

#include "base/textfile.h"

#define SPREADSHEET_COLUMNS_MAX 256
#define SPREADSHEET_TITLE_MAX 20 /* lines above the header */

struct spreadsheet;

struct spreadsheet_row {
    unsigned line; /* on which it begins */
    bool is_header;
    size_t count;                               /* up to the last cell that is not empty */
    const char *cells[SPREADSHEET_COLUMNS_MAX]; /* trimmed; a line end inside is a space */
};

/* The header is the first row that has a cell reading `heading`, in any letter case. Returns NULL
 * if the file cannot be read. */
struct spreadsheet *spreadsheet_open(const char *path, const char *heading, struct error *error);
void spreadsheet_close(struct spreadsheet *sheet);

/* The next row that is neither empty nor a comment, which begins with #. It lasts until the next
 * call. An error names file and line. */
enum textfile_result spreadsheet_next(struct spreadsheet *sheet, const struct spreadsheet_row **row,
                                      struct error *error);

#endif
