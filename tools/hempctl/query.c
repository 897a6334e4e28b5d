/* hempctl query: any program in the postfix notation. */
#include <jansson.h>

#include "tools/hempctl/command.h"
#include "tools/hempctl/render.h"

#define KEY_SIZE 288

struct printer {
    struct task *task;
    size_t depth;
    json_t *keys[EMIT_DEPTH_MAX]; /* for each open object, how often each name has come */
};

static bool print_notation(enum hemp_step step, const struct hemp_item *item, void *context)
{
    struct printer *printer = context;
    FILE *out = printer->task->out;
    printer->depth -= step == HEMP_LEAVE;
    fprintf(out, "%*s", 2 * (int)printer->depth, "");
    if (step == HEMP_WHOLE)
        render_notation(out, item);
    else if (step == HEMP_ENTER)
        fprintf(out, "%s{", hemp_item_name(item));
    else
        putc('}', out);
    putc('\n', out);
    printer->depth += step == HEMP_ENTER;
    return !ferror(out);
}

/* A query can emit one object twice, and a JSON reader would keep only one of them. */
static const char *unique_key(json_t **seen, const char *name, char out[KEY_SIZE])
{
    if (!*seen)
        *seen = json_object();
    json_int_t count = json_integer_value(json_object_get(*seen, name)) + 1;
    json_object_set_new_nocheck(*seen, name, json_integer(count));
    snprintf(out, KEY_SIZE, "%s#%lld", name, count);
    return count > 1 ? out : name;
}

static bool print_json(enum hemp_step step, const struct hemp_item *item, void *context)
{
    struct printer *printer = context;
    struct emitter *json = &printer->task->json;
    char buffer[KEY_SIZE];
    const char *key = NULL;
    if (json->depth == 0)
        emit_object(json, NULL);
    if (step == HEMP_LEAVE)
        json_object_clear(printer->keys[json->depth]);
    else if (!emit_in_array(json))
        key = unique_key(&printer->keys[json->depth], hemp_item_name(item), buffer);
    render_json_step(json, key, step, item);
    return !ferror(json->out);
}

static bool run_query(struct task *task)
{
    struct printer printer = {.task = task};
    bool json = task->call->json;
    bool done = hemp_client_stream(task->client, task->call->words[0],
                                   json ? print_json : print_notation, &printer, &task->error);
    if (done && json && task->json.depth == 0)
        emit_object(&task->json, NULL);
    for (size_t i = 0; i < COUNT_OF(printer.keys); i++)
        json_decref(printer.keys[i]);
    return done;
}

const struct command query_commands[] = {
    {"query", "TEXT", 1, 1, run_query, "Run a query in HEMP's postfix notation",
     "Operands come first, then their operation. An operand is a name, name(value),\n"
     "name{operand...} or a number. Put a value in double quotes if it holds spaces\n"
     "or brackets.\n"
     "\n"
     "  [TEMPLATE] GET                        the template, filled in\n"
     "  NAME BEGIN ... END                    work inside a dictionary or table\n"
     "  MATCH TEMPLATE GET-MATCH              each row that matches\n"
     "  START COUNT GET-RANGE                 rows by position, from 0\n"
     "  [TEMPLATE] GET-ATTRIBUTES             descriptions in place of values\n"
     "  MATCH TEMPLATE GET-ATTRIBUTES-MATCH   the same for each row that matches\n"
     "  VALUE SET                             change leaves of a dictionary\n"
     "  MATCH VALUE SET-MATCH                 change each row that matches\n"
     "  ROW CREATE                            add a row\n"
     "  MATCH DELETE                          remove each row that matches\n"
     "\n"
     "  hempctl query 'system{name uptime} GET'\n"
     "  hempctl query 'traf BEGIN jobs BEGIN\n"
     "                 job{state(started)} job{id host lost} GET-MATCH END END'\n",
     NULL, 0},
    {0},
};
