#include "tools/hempctl/outline.h"

#include <string.h>

#include "tools/common/table.h"
#include "tools/hempctl/words.h"
#include "tree/format.h"

#define NARROW_COLUMNS_MAX 13

void outline_finish(struct outline *outline)
{
    if (outline->table)
        table_finish(outline->table);
    outline->table = NULL;
    outline->column_count = 0;
}

/* `row` names a row of the table that the path leads to, or is NULL. */
static void begin_part(struct outline *outline, const char *row)
{
    outline_finish(outline);
    if (outline->printed)
        putc('\n', outline->out);
    if (row)
        fprintf(outline->out, "%s.%s:\n", outline->path, row);
    else if (outline->printed || strlen(outline->path) > outline->top_length)
        fprintf(outline->out, "%s:\n", outline->path);
    outline->printed = true;
    outline->table = table_new(outline->out);
}

static void begin_list(struct outline *outline, const char *row)
{
    begin_part(outline, row);
    table_column(outline->table, NULL, 0);
    table_column(outline->table, NULL, 0);
}

/* Ticks, or seconds since 1970, as people write them. NULL for any other leaf. */
static const char *time_text(const struct hemp_item *leaf, char out[WORDS_SIZE])
{
    const char *units = hemp_item_units(leaf);
    int64_t number;
    if (!units || !hemp_item_number(leaf, NULL, &number))
        return NULL;
    if (strcmp(units, "hundredths of a second") == 0)
        return words_ticks(number, out);
    return strcmp(hemp_item_name(leaf), "eventTime") == 0 ? words_time(number, "%F %T", out) : NULL;
}

static void list_leaf(struct outline *outline, const struct hemp_item *leaf)
{
    char cell[TREE_TEXT_SIZE];
    const char *text = hemp_item_text(leaf, NULL);
    if (time_text(leaf, cell)) {
        text = cell;
    } else if (text && hemp_item_units(leaf) && hemp_item_kind(leaf) == HEMP_NUMBER &&
               !strcasestr(hemp_item_name(leaf), hemp_item_units(leaf))) {
        snprintf(cell, sizeof cell, "%s %s", text, hemp_item_units(leaf));
        text = cell;
    }
    table_cell(outline->table, hemp_item_name(leaf));
    table_cell(outline->table, text);
}

static void print_row(struct outline *outline, const struct hemp_item *row)
{
    const struct hemp_item *first = hemp_item_first(row);
    size_t count = 0;
    for (const struct hemp_item *leaf = first; leaf; leaf = hemp_item_next(leaf))
        count++;
    if (count > NARROW_COLUMNS_MAX || !*outline->path) {
        begin_list(outline, *outline->path ? hemp_item_text(first, NULL) : NULL);
        for (const struct hemp_item *leaf = first; leaf; leaf = hemp_item_next(leaf))
            list_leaf(outline, leaf);
        return;
    }
    if (count != outline->column_count) {
        begin_part(outline, NULL);
        outline->column_count = count;
        for (const struct hemp_item *leaf = first; leaf; leaf = hemp_item_next(leaf))
            table_column(outline->table, hemp_item_name(leaf),
                         hemp_item_kind(leaf) == HEMP_NUMBER ? TABLE_RIGHT : 0);
    }
    for (const struct hemp_item *leaf = first; leaf; leaf = hemp_item_next(leaf)) {
        char time[WORDS_SIZE];
        table_cell(outline->table, time_text(leaf, time) ? time : hemp_item_text(leaf, NULL));
    }
}

void outline_step(struct outline *outline, enum hemp_step step, const struct hemp_item *item)
{
    if (step == HEMP_WHOLE && hemp_item_kind(item) == HEMP_ROW) {
        print_row(outline, item);
    } else if (step == HEMP_WHOLE) {
        if (!outline->table || outline->column_count)
            begin_list(outline, NULL);
        list_leaf(outline, item);
    } else if (step == HEMP_ENTER) {
        size_t used = strlen(outline->path);
        outline_finish(outline);
        snprintf(outline->path + used, sizeof outline->path - used, "%s%s", used ? "." : "",
                 hemp_item_name(item));
    } else {
        char *dot = strrchr(outline->path, '.');
        outline_finish(outline);
        *(dot ? dot : outline->path) = '\0';
    }
}
