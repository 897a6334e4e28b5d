/* hempctl get and set. */
#include <stdlib.h>
#include <string.h>

#include "hemp/client/schema.h"
#include "tools/hempctl/draft.h"
#include "tools/hempctl/outline.h"
#include "tools/hempctl/path.h"
#include "tools/hempctl/render.h"

struct reading {
    struct task *task;
    const struct path *path;
    size_t depth;
    struct outline outline;
    bool found;
};

/* A leaf alone is its bare value, for scripts. A NULL leaf has no value. */
static void print_value(struct task *task, const char *name, const struct hemp_item *leaf)
{
    if (task->call->json) {
        emit_object(&task->json, NULL);
        if (leaf)
            render_json(&task->json, name, leaf);
        else
            emit_text(&task->json, name, NULL);
        emit_end(&task->json);
    } else {
        const char *text = hemp_item_text(leaf, NULL);
        fprintf(task->out, "%s\n", text ? text : "");
    }
}

static void print_one(struct reading *reading, const struct hemp_item *item)
{
    bool row = hemp_item_kind(item) == HEMP_ROW;
    reading->found = true;
    if (row && reading->path->column && hemp_item_first(item))
        print_value(reading->task, hemp_item_name(hemp_item_first(item)), hemp_item_first(item));
    else if (!row)
        print_value(reading->task, hemp_item_name(item), item);
    else if (reading->task->call->json)
        render_json(&reading->task->json, NULL, item);
    else
        outline_step(&reading->outline, HEMP_WHOLE, item);
}

static bool print_step(enum hemp_step step, const struct hemp_item *item, void *context)
{
    struct reading *reading = context;
    struct task *task = reading->task;
    const struct path *path = reading->path;
    size_t top = path->count - (path->column != NULL); /* the depth of what was asked for */
    size_t depth = reading->depth + (step != HEMP_LEAVE);
    reading->depth += (size_t)(step == HEMP_ENTER) - (step == HEMP_LEAVE);

    if (path_names_row(path) || (step == HEMP_WHOLE && depth == top)) {
        if (step == HEMP_WHOLE)
            print_one(reading, item);
    } else if (!task->call->json) {
        outline_step(&reading->outline, step, item);
        if (step == HEMP_ENTER && depth == top)
            reading->outline.top_length = strlen(reading->outline.path);
    } else if (depth >= top) {
        if (top == 0 && task->json.depth == 0)
            emit_object(&task->json, NULL);
        render_json_step(&task->json, depth > top ? hemp_item_name(item) : NULL, step, item);
    }
    return !ferror(task->out);
}

/* Reads `top`, which is the root or `system`, without the kept events. The caller frees it. */
static char *query_without_events(const struct tree_node *top)
{
    const struct tree_node *system = tree_child_named(schema_root, "system");
    struct draft draft;
    draft_begin(&draft, NULL, 0);
    fputs("system{", draft.out);
    for (struct tree_node **child = system->children; *child; child++)
        if (strcmp((*child)->name, "events") != 0)
            fprintf(draft.out, "%s ", (*child)->name);
    fputs("} GET", draft.out);
    for (struct tree_node **child = schema_root->children; top != system && *child; child++)
        if (*child != system)
            fprintf(draft.out, " %s GET", (*child)->name);
    return draft_end(&draft);
}

/* Prints what is at a path, after setting it where `value` is not NULL. */
static bool print_path(struct task *task, const struct path *path, const char *value)
{
    bool brief = !task->call->json &&
                 (path->count == 0 || path->node == tree_child_named(schema_root, "system"));
    char *query =
        brief ? query_without_events(path->node) : path_query(path, value ? "SET" : "GET", value);
    struct reading reading = {.task = task, .path = path, .outline.out = task->out};
    bool done = task_stream(task, print_step, &reading, "%s", query);
    outline_finish(&reading.outline);
    free(query);
    if (done && brief)
        fputs("\nsystem.events is left out; \"hempctl log\" prints it.\n", task->out);
    if (!done && path->may_be_name && task->error.failure == HEMP_INVALID)
        return task_fail(task, HEMP_INVALID, "there is no job named \"%s\", and %s", path->column,
                         task->error.text);
    if (!done || !path_names_row(path) || reading.found)
        return done;
    if (!value)
        return task_fail(task, HEMP_REFUSED, "%s: %s has no such row", task->call->words[0],
                         path->table->name);
    /* The agent refuses to set a row that is missing, so this set has removed it. */
    print_value(task, path->column, NULL);
    return true;
}

static bool run_get(struct task *task)
{
    struct path path;
    return path_parse(task, task->call->word_count ? task->call->words[0] : "", &path) &&
           print_path(task, &path, NULL);
}

static bool run_set(struct task *task)
{
    const char *text = task->call->words[0];
    struct path path;
    if (!path_parse(task, text, &path))
        return false;
    if (path.node && !tree_type_is_leaf(path.node->type))
        return task_fail(task, HEMP_INVALID,
                         "%s is not a single value; \"hempctl describe %s\" shows what is in it",
                         text, text);
    if (path.table && !path_names_row(&path))
        return task_fail(task, HEMP_INVALID, "%s names no one row; put its index before %s", text,
                         path.column);
    return print_path(task, &path, task->call->words[1]);
}

const struct command object_commands[] = {
    {"get", "[PATH]", 0, 1, run_get, "Print an object and all in it",
     "In a table, the index comes before the column, and either may be left out.\n"
     "A job's name serves as its id.\n"
     "\n"
     "  hempctl get system              a dictionary\n"
     "  hempctl get traf.jobs.7         a row\n"
     "  hempctl get traf.jobs.7.sent    one value, bare; an empty line if it has none\n"
     "  hempctl get traf.jobs.lost      a column of every row\n"
     "  hempctl get traf.latest.london  the latest period of the job named london\n",
     NULL, 0},
    {"set", "PATH VALUE", 2, 2, run_set, "Change one value, and print it as it now reads",
     "An enumeration takes its names, and a number the usual suffixes.\n"
     "\n"
     "  hempctl set traf.jobs.7.rate 5k\n"
     "  hempctl set traf.jobs.7.comment 'to the branch office'\n",
     NULL, 0},
    {0},
};
