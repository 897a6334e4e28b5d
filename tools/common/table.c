#include "tools/common/table.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <wchar.h>

#include "base/text.h"
#include "base/util.h"

#define GUTTER 2
#define NOTE_INDENT 4
#define NO_VALUE "-"

struct column {
    char *title;
    unsigned flags;
    size_t width;
    bool hidden;
    bool below; /* its cells go under their rows */
};

struct table {
    FILE *out;
    struct column *columns;
    size_t column_count;
    size_t cell_count;
    char **held;
    bool flowing;     /* the held rows have been printed */
    size_t space_due; /* before the next text of the line, so that no line ends in spaces */
};

size_t table_text_width(const char *text)
{
    size_t width = 0;
    for (; *text && (uint8_t)*text < 0x80; text++)
        width++;
    for (size_t left = strlen(text), length; left; text += length, left -= length) {
        uint32_t character = (uint8_t)*text;
        length = character < 0x80 ? 0 : text_decode(text, left, &character);
        int columns = length ? wcwidth((wchar_t)character) : 1;
        width += columns < 0 ? 1 : (size_t)columns;
        length += !length;
    }
    return width;
}

struct table *table_new(FILE *out)
{
    struct table *table = alloc_zero(1, sizeof *table);
    table->out = out;
    return table;
}

void table_column(struct table *table, const char *title, unsigned flags)
{
    table->columns = alloc_append(table->columns, table->column_count, sizeof *table->columns);
    table->columns[table->column_count++] = (struct column){
        .title = alloc_text(title ? title : ""),
        .flags = flags,
        .width = title ? table_text_width(title) : 0,
        .hidden = flags & TABLE_OPTIONAL,
    };
}

static void print_cell(struct table *table, size_t position, const char *text)
{
    struct column *column = &table->columns[position];
    size_t width = table_text_width(text);
    if (width > column->width)
        column->width = width;
    if (column->below) {
        if (text != column->title && strcmp(text, NO_VALUE) != 0)
            fprintf(table->out, "\n%*s%s", NOTE_INDENT, "", text);
    } else if (!column->hidden) {
        size_t padding = column->width - width;
        size_t before = column->flags & TABLE_RIGHT ? padding : 0;
        for (table->space_due += before; table->space_due && *text; table->space_due--)
            putc_unlocked(' ', table->out);
        fputs_unlocked(text, table->out);
        table->space_due += padding - before + GUTTER;
    }
    if (position + 1 == table->column_count) {
        putc_unlocked('\n', table->out);
        table->space_due = 0;
    }
}

static void place_notes(struct table *table)
{
    struct winsize window = {0};
    size_t width = 0;
    if (ioctl(fileno(table->out), TIOCGWINSZ, &window) != 0 || !window.ws_col)
        return;
    for (size_t i = 0; i < table->column_count; i++) {
        struct column *column = &table->columns[i];
        width += column->hidden ? 0 : column->width + GUTTER;
        column->below = (column->flags & TABLE_NOTE) && width - GUTTER > window.ws_col;
    }
}

static void print_held(struct table *table)
{
    bool titled = false;
    place_notes(table);
    for (size_t i = 0; i < table->column_count; i++)
        titled = titled || *table->columns[i].title;
    for (size_t i = 0; titled && i < table->column_count; i++)
        print_cell(table, i, table->columns[i].title);
    for (size_t i = 0, position = 0; i < table->cell_count; i++) {
        print_cell(table, position, table->held[i]);
        position = position + 1 < table->column_count ? position + 1 : 0;
        free(table->held[i]);
    }
    table->flowing = true;
}

void table_cell(struct table *table, const char *text)
{
    size_t position = table->cell_count % table->column_count;
    const char *shown = text ? text : NO_VALUE;
    if (table->flowing) {
        print_cell(table, position, shown);
        table->cell_count++;
        return;
    }
    struct column *column = &table->columns[position];
    size_t width = table_text_width(shown);
    column->width = width > column->width ? width : column->width;
    column->hidden = column->hidden && !text;
    table->held = alloc_append(table->held, table->cell_count, sizeof *table->held);
    table->held[table->cell_count++] = alloc_text(shown);
    if (table->cell_count == TABLE_ROWS_HELD * table->column_count) {
        for (size_t i = 0; i < table->column_count; i++)
            table->columns[i].hidden = false;
        print_held(table);
    }
}

size_t table_finish(struct table *table)
{
    size_t rows = table->column_count ? table->cell_count / table->column_count : 0;
    if (table->cell_count && !table->flowing)
        print_held(table);
    for (size_t i = 0; i < table->column_count; i++)
        free(table->columns[i].title);
    free(table->columns);
    free(table->held);
    free(table);
    return rows;
}
