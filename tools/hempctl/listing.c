#include "tools/hempctl/listing.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "tools/hempctl/draft.h"
#include "tools/hempctl/path.h"
#include "tools/hempctl/render.h"
#include "tools/hempctl/traf.h"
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

const char *listing_nonzero(struct listing_cell *cell)
{
    return traf_number(cell->leaf, NULL) ? hemp_item_text(cell->leaf, NULL) : NULL;
}

const char *listing_milliseconds(struct listing_cell *cell)
{
    int64_t number;
    return hemp_item_number(cell->leaf, NULL, &number) ? words_milliseconds(number, cell->text)
                                                       : NULL;
}

const char *listing_time(struct listing_cell *cell)
{
    double seconds;
    return traf_time(cell->leaf, NULL, &seconds) ? words_time((int64_t)seconds, "%F %T", cell->text)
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
        render_json_step(json, printer->listing->json_key, step, item);
    if (hemp_item_kind(item) != HEMP_ROW)
        return true;
    if (printer->listing->source && !json->depth)
        emit_array(json, NULL);
    emit_object(json, NULL);
    render_json_members(json, item);
    for (size_t i = 0; i < printer->column_count; i++)
        if (printer->listing->columns[i].json_key)
            emit_text(json, printer->listing->columns[i].json_key, cell_text(printer, item, i));
    emit_end(json);
    return !ferror(json->out);
}

/* Only the leaves that will be shown are asked for; columns that share theirs stand together. */
static char *leaf_names(const struct listing_column *columns)
{
    struct draft draft;
    draft_begin(&draft, NULL, 0);
    for (size_t i = 0; columns[i].title; i++)
        if (i == 0 || strcmp(columns[i].names, columns[i - 1].names) != 0)
            fprintf(draft.out, "%s ", columns[i].names);
    return draft_end(&draft);
}

static void write_selection(FILE *out, const struct listing *listing, const char *entry,
                            const char *names)
{
    if (listing->limit)
        fprintf(out, "0 %zu Filter{%s} GET-RANGE", listing->limit, listing->filter);
    else if (listing->filter)
        fprintf(out, "%s{%s} Filter{%s} GET", entry, names, listing->filter);
    else if (!listing->matches[0])
        fprintf(out, "%s{%s} GET", entry, names);
    for (size_t i = 0; i < LISTING_MATCHES_MAX && listing->matches[i]; i++)
        fprintf(out, "%s{%s} %s{%s} GET-MATCH ", entry, listing->matches[i], entry, names);
}

bool listing_stream(struct task *task, const struct listing *listing, const char *names,
                    hemp_visit_fn *visit, void *context)
{
    struct path path;
    struct draft draft;
    if (!path_parse(task, listing->table, &path))
        return false;
    assert(path.table);
    draft_begin(&draft, path.names, path.count);
    write_selection(draft.out, listing, tree_entry(path.table)->name, names);
    char *query = draft_end(&draft);
    bool done = task_stream(task, visit, context, "%s", query);
    free(query);
    return done;
}

bool listing_print(struct task *task, const struct listing *listing)
{
    struct printer printer = {task, listing, table_new(task->out),
                              .cell.context = listing->context};
    for (const struct listing_column *column = listing->columns; column->title; column++) {
        assert(printer.column_count < COLUMNS_MAX);
        table_column(printer.table, column->title, column->flags);
        snprintf(printer.first_names[printer.column_count++], WORDS_SIZE, "%.*s",
                 (int)strcspn(column->names, " "), column->names);
    }
    bool json = task->call->json;
    char *names = leaf_names(listing->columns);
    bool done = (listing->source ? listing->source : listing_stream)(
        task, listing, json ? "" : names, json ? print_json_row : print_row, &printer);
    if (json && done && listing->source && !task->json.depth)
        emit_array(&task->json, NULL);
    free(names);
    if (table_finish(printer.table) == 0 && done && !json)
        fprintf(task->out, "%s\n", listing->if_empty);
    return done;
}
