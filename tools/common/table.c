#include "tools/common/table.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <wchar.h>

#include "base/text.h"
#include "base/util.h"
#include "tools/common/wrap.h"

#define GUTTER 2
#define NOTE_INDENT 4
#define SPARE_RANK_MAX 15
#define GROWTH 2 /* columns of the terminal that are kept for rows not yet seen */
#define NO_VALUE "-"

struct column {
    char *title;
    unsigned flags;
    size_t width;
    bool hidden;
    bool below;  /* its cells go under their rows */
    bool folded; /* it stays as narrow as it is */
};

struct table {
    FILE *out;
    struct column *columns;
    size_t column_count;
    size_t cell_count;
    char **held;
    size_t terminal_width; /* 0 for no terminal */
    bool flowing;          /* the held rows have been printed */
    size_t space_due;      /* before the next text of the line, so that no line ends in spaces */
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

static bool in_line(const struct column *column)
{
    return !column->hidden && !column->below;
}

/* The width of the first `count` columns, each with its gutter. */
static size_t width_of(const struct table *table, size_t count)
{
    size_t width = 0;
    for (size_t i = 0; i < count; i++)
        width += in_line(&table->columns[i]) ? table->columns[i].width + GUTTER : 0;
    return width;
}

static void print_in_line(struct table *table, size_t position, const char *text)
{
    struct column *column = &table->columns[position];
    size_t width = table_text_width(text);
    if (width > column->width && !column->folded)
        column->width = width;
    size_t padding = width < column->width ? column->width - width : 0;
    size_t before = column->flags & TABLE_RIGHT ? padding : 0;
    for (table->space_due += before; table->space_due && *text; table->space_due--)
        putc_unlocked(' ', table->out);
    fputs_unlocked(text, table->out);
    table->space_due += padding - before + GUTTER;
    if (width > column->width) {
        putc_unlocked('\n', table->out);
        table->space_due = width_of(table, position + 1);
    }
}

static void print_cell(struct table *table, size_t position, const char *text)
{
    const struct column *column = &table->columns[position];
    if (in_line(column))
        print_in_line(table, position, text);
    if (column->below && text != column->title && strcmp(text, NO_VALUE) != 0) {
        fprintf(table->out, "%*s", NOTE_INDENT, "");
        wrap_print(table->out, text, NOTE_INDENT, table->terminal_width);
    }
    if (!column->below && (position + 1 == table->column_count || column[1].below)) {
        putc_unlocked('\n', table->out);
        table->space_due = 0;
    }
}

static bool too_wide(const struct table *table)
{
    size_t growth = table->cell_count == TABLE_ROWS_HELD * table->column_count ? GROWTH : 0;
    return width_of(table, table->column_count) + growth > table->terminal_width + GUTTER;
}

/* The widest column that can still be made narrower, or NULL. */
static struct column *widest_to_fold(struct table *table)
{
    struct column *widest = NULL;
    for (struct column *each = table->columns; each < table->columns + table->column_count; each++)
        if ((each->flags & TABLE_FOLDS) && each->width > table_text_width(each->title) &&
            (!widest || each->width > widest->width))
            widest = each;
    return widest;
}

static void fit_terminal(struct table *table)
{
    struct winsize window = {0};
    if (ioctl(fileno(table->out), TIOCGWINSZ, &window) != 0 || !window.ws_col)
        return;
    table->terminal_width = window.ws_col;
    for (size_t i = table->column_count; i-- > 0 && too_wide(table);)
        table->columns[i].below = table->columns[i].flags & TABLE_NOTE;
    for (unsigned rank = 1; rank <= SPARE_RANK_MAX && too_wide(table); rank++)
        for (size_t i = 0; i < table->column_count; i++)
            table->columns[i].hidden |= table->columns[i].flags / TABLE_SPARE == rank;
    for (struct column *column; too_wide(table) && (column = widest_to_fold(table));) {
        column->width--;
        column->folded = true;
    }
}

static void print_held(struct table *table)
{
    bool titled = false;
    fit_terminal(table);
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
