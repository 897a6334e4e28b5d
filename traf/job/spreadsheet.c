#include "traf/job/spreadsheet.h"

#include <csv.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DELIMITERS ",;\t"
#define BLANKS " \t"
#define ROW_SIZE_MAX 16384 /* octets */

struct held_line {
    char *text;
    unsigned number;
};

struct spreadsheet {
    struct textfile *file;
    char *path;
    char delimiter; /* 0 in a file with no header */
    unsigned header_line;

    /* The lines that were read in search of the header. */
    struct held_line held[SPREADSHEET_TITLE_MAX + 1];
    size_t held_count, held_used;

    struct csv_parser parser;
    struct spreadsheet_row row;
    size_t cells_seen, octets_seen, space_used;
    bool row_ended;
    char space[ROW_SIZE_MAX + SPREADSHEET_COLUMNS_MAX];
};

static void on_cell(void *data, size_t length, void *context)
{
    struct spreadsheet *sheet = context;
    const char *text = data;
    size_t position = sheet->cells_seen++;
    for (; length && strchr(BLANKS, *text); length--)
        text++;
    while (length && strchr(BLANKS "\n", text[length - 1]))
        length--;
    if (length)
        sheet->row.count = position + 1;
    if (position >= SPREADSHEET_COLUMNS_MAX)
        return;
    char *cell = sheet->space + sheet->space_used;
    for (size_t i = 0; i < length; i++)
        cell[i] = strchr("\t\n", text[i]) ? ' ' : text[i];
    cell[length] = '\0';
    sheet->space_used += length + 1;
    sheet->row.cells[position] = cell;
}

static void on_row_end(int terminator UNUSED, void *context)
{
    ((struct spreadsheet *)context)->row_ended = true;
}

static void begin_row(struct spreadsheet *sheet, unsigned line)
{
    csv_fini(&sheet->parser, NULL, NULL, NULL);
    csv_set_delim(&sheet->parser, (unsigned char)sheet->delimiter);
    sheet->row.line = line;
    sheet->row.is_header = line == sheet->header_line;
    sheet->row.count = sheet->cells_seen = sheet->octets_seen = sheet->space_used = 0;
    sheet->row_ended = false;
}

/* False if the row has grown too long. */
static bool feed(struct spreadsheet *sheet, const char *text)
{
    size_t length = strlen(text);
    sheet->octets_seen += length + 1;
    if (sheet->octets_seen > ROW_SIZE_MAX)
        return false;
    csv_parse(&sheet->parser, text, length, on_cell, on_row_end, sheet);
    csv_parse(&sheet->parser, "\n", 1, on_cell, on_row_end, sheet);
    return true;
}

/* If the line is the header, this leaves the delimiter set. Of one column it is a comma. */
static bool try_header(struct spreadsheet *sheet, const char *text, const char *heading)
{
    for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
        sheet->delimiter = *delimiter;
        begin_row(sheet, 0);
        feed(sheet, text);
        for (size_t i = 0; i < sheet->row.count && i < SPREADSHEET_COLUMNS_MAX; i++)
            if (strcasecmp(sheet->row.cells[i], heading) == 0)
                return true;
    }
    sheet->delimiter = 0;
    return false;
}

static bool is_comment(const char *text)
{
    return text[strspn(text, BLANKS)] == '#';
}

static bool find_header(struct spreadsheet *sheet, const char *heading, struct error *error)
{
    while (!sheet->header_line && sheet->held_count < COUNT_OF(sheet->held)) {
        const struct text_line *line;
        enum textfile_result result = textfile_next_cells(sheet->file, &line, error);
        if (result != TEXTFILE_LINE)
            return result == TEXTFILE_END;
        if (try_header(sheet, line->words[0], heading)) {
            sheet->header_line = line->number;
            sheet->held_used = sheet->held_count;
        } else if (is_comment(line->words[0])) {
            continue;
        }
        sheet->held[sheet->held_count++] =
            (struct held_line){alloc_text(line->words[0]), line->number};
    }
    return true;
}

struct spreadsheet *spreadsheet_open(const char *path, const char *heading, struct error *error)
{
    struct textfile *file = textfile_open(path, error);
    if (!file)
        return NULL;
    struct spreadsheet *sheet = alloc_zero(1, sizeof *sheet);
    sheet->file = file;
    sheet->path = alloc_text(path);
    csv_init(&sheet->parser, 0);
    if (find_header(sheet, heading, error))
        return sheet;
    spreadsheet_close(sheet);
    return NULL;
}

void spreadsheet_close(struct spreadsheet *sheet)
{
    for (size_t i = 0; i < sheet->held_count; i++)
        free(sheet->held[i].text);
    csv_free(&sheet->parser);
    textfile_close(sheet->file);
    free(sheet->path);
    free(sheet);
}

static enum textfile_result next_line(struct spreadsheet *sheet, struct held_line *next,
                                      struct error *error)
{
    const struct text_line *line;
    if (sheet->held_used < sheet->held_count) {
        *next = sheet->held[sheet->held_used++];
        return TEXTFILE_LINE;
    }
    enum textfile_result result = textfile_next_cells(sheet->file, &line, error);
    *next = (struct held_line){line->words[0], line->number};
    return result;
}

/* Of a line with one cell: cuts off a comment, and the empty cells that a spreadsheet adds. */
static void trim_plain(char *text)
{
    size_t length = 0;
    while (text[length] && !(strchr(BLANKS, text[length]) && text[length + 1] == '#'))
        length++;
    while (length && strchr(DELIMITERS " ", text[length - 1]))
        length--;
    text[length] = '\0';
}

static enum textfile_result read_row(struct spreadsheet *sheet, struct error *error)
{
    struct held_line line;
    enum textfile_result result = next_line(sheet, &line, error);
    begin_row(sheet, line.number);
    if (result != TEXTFILE_LINE || (is_comment(line.text) && !sheet->row.is_header))
        return result;
    if (!sheet->delimiter)
        trim_plain(line.text);
    while (result == TEXTFILE_LINE && feed(sheet, line.text)) {
        if (sheet->row_ended || !*line.text)
            return TEXTFILE_LINE;
        result = next_line(sheet, &line, error);
    }
    if (result == TEXTFILE_LINE || result == TEXTFILE_END)
        error_write(error, "%s:%u: a quote is not closed within %d octets", sheet->path,
                    sheet->row.line, ROW_SIZE_MAX);
    return TEXTFILE_FAILED;
}

enum textfile_result spreadsheet_next(struct spreadsheet *sheet, const struct spreadsheet_row **row,
                                      struct error *error)
{
    enum textfile_result result;
    *row = &sheet->row;
    do
        result = read_row(sheet, error);
    while (result == TEXTFILE_LINE && sheet->row.count == 0);
    if (result != TEXTFILE_LINE || sheet->row.count <= SPREADSHEET_COLUMNS_MAX)
        return result;
    error_write(error, "%s:%u: the row has more than %d cells", sheet->path, sheet->row.line,
                SPREADSHEET_COLUMNS_MAX);
    return sheet->row.is_header ? TEXTFILE_FAILED : TEXTFILE_BAD_LINE;
}
