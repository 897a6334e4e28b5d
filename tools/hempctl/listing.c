#include "tools/hempctl/listing.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "tools/hempctl/draft.h"
#include "tools/hempctl/path.h"
#include "tools/hempctl/render.h"
#include "tools/hempctl/words.h"

#define COLUMNS_MAX 16

struct printer {
    struct task *task;
    const struct listing *listing;
    struct table *table;
    size_t column_count;
    char first_names[COLUMNS_MAX][WORDS_SIZE];
    struct listing_cell cell;
};

const char *listing_quantity(struct listing_cell *cell)
{
    int64_t number;
    return hemp_item_number(cell->leaf, NULL, &number)
               ? words_quantity(number, hemp_item_units(cell->leaf), cell->text)
               : NULL;
}

const char *listing_milliseconds(struct listing_cell *cell)
{
    int64_t number;
    return hemp_item_number(cell->leaf, NULL, &number) ? words_milliseconds(number, cell->text)
                                                       : NULL;
}

static const char *cell_text(struct printer *printer, const struct hemp_item *row, size_t position)
{
    listing_format_fn *format = printer->listing->columns[position].format;
    struct listing_cell *cell = &printer->cell;
    cell->row = row;
    cell->leaf = hemp_item_find(row, printer->first_names[position]);
    return format ? format(cell) : hemp_item_text(cell->leaf, NULL);
}

static bool print_row(enum hemp_step step UNUSED, const struct hemp_item *item, void *context)
{
    struct printer *printer = context;
    for (size_t i = 0; hemp_item_kind(item) == HEMP_ROW && i < printer->column_count; i++)
        table_cell(printer->table, cell_text(printer, item, i));
    return !ferror(printer->task->out);
}

static bool print_json_row(enum hemp_step step, const struct hemp_item *item, void *context)
{
    struct printer *printer = context;
    struct emitter *json = &printer->task->json;
    if (hemp_item_kind(item) == HEMP_TABLE)
        render_json_step(json, NULL, step, item);
    if (hemp_item_kind(item) != HEMP_ROW)
        return true;
    emit_object(json, NULL);
    render_json_members(json, item);
    for (size_t i = 0; i < printer->column_count; i++)
        if (printer->listing->columns[i].json_key)
            emit_text(json, printer->listing->columns[i].json_key, cell_text(printer, item, i));
    emit_end(json);
    return !ferror(json->out);
}

/* Only the leaves that will be shown are asked for; columns that share theirs stand together. */
static void write_template(FILE *out, const struct listing_column *columns)
{
    for (size_t i = 0; columns[i].title; i++)
        if (i == 0 || strcmp(columns[i].names, columns[i - 1].names) != 0)
            fprintf(out, "%s ", columns[i].names);
}

static char *write_query(const struct listing *listing, const struct path *path, bool json)
{
    const char *entry = tree_entry(path->table)->name;
    struct draft draft;
    draft_begin(&draft, path->names, path->count);
    for (size_t i = 0; i == 0 || (i < LISTING_MATCHES_MAX && listing->matches[i]); i++) {
        if (listing->matches[i])
            fprintf(draft.out, "%s{%s} ", entry, listing->matches[i]);
        fprintf(draft.out, "%s{", entry);
        if (!json)
            write_template(draft.out, listing->columns);
        fprintf(draft.out, "} %s ", listing->matches[i] ? "GET-MATCH" : "GET");
    }
    return draft_end(&draft);
}

bool listing_print(struct task *task, const struct listing *listing)
{
    struct path path;
    if (!path_parse(task, listing->table, &path))
        return false;
    assert(path.table);
    struct printer printer = {task, listing, table_new(task->out),
                              .cell.context = listing->context};
    for (const struct listing_column *column = listing->columns; column->title; column++) {
        assert(printer.column_count < COLUMNS_MAX);
        table_column(printer.table, column->title, column->flags);
        snprintf(printer.first_names[printer.column_count++], WORDS_SIZE, "%.*s",
                 (int)strcspn(column->names, " "), column->names);
    }
    bool json = task->call->json;
    char *query = write_query(listing, &path, json);
    bool done = task_stream(task, json ? print_json_row : print_row, &printer, "%s", query);
    free(query);
    if (table_finish(printer.table) == 0 && done && !json)
        fprintf(task->out, "%s\n", listing->if_empty);
    return done;
}
