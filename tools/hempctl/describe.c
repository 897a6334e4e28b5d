/* hempctl describe: what the agent says about its objects. */
#include <stdlib.h>
#include <string.h>

#include "tools/common/wrap.h"
#include "tools/hempctl/draft.h"
#include "tools/hempctl/path.h"
#include "tools/hempctl/render.h"

#define TEXT_WIDTH 80
#define INDENT 4
#define PREFIX_SIZE 2048

struct describer {
    struct task *task;
    char prefix[PREFIX_SIZE]; /* the path of what is open, with a dot after it */
    size_t prefix_lengths[EMIT_DEPTH_MAX];
    size_t depth;
    size_t printed;
    char last_path[2 * PREFIX_SIZE];
};

static void print_text(struct describer *describer, const char *path,
                       const struct hemp_item *attributes)
{
    FILE *out = describer->task->out;
    const char *access = hemp_item_text(attributes, "access");
    const char *units = hemp_item_text(attributes, "units");
    const char *index = hemp_item_text(attributes, "index");
    fprintf(out, "%s%s [%s]  %s", describer->printed ? "\n" : "", path,
            hemp_item_text(attributes, "tag"), hemp_item_text(attributes, "type"));
    fprintf(out, "%s%s%s%s%s%s\n", units ? ", " : "", units ? units : "", access ? ", " : "",
            access ? access : "", index ? ", indexed by column " : "", index ? index : "");
    static const char *const paragraphs[] = {"description", "values"};
    for (size_t i = 0; i < COUNT_OF(paragraphs); i++) {
        const char *text = hemp_item_text(attributes, paragraphs[i]);
        if (text) {
            fprintf(out, "%*s", INDENT, "");
            wrap_print(out, text, INDENT, TEXT_WIDTH);
        }
    }
}

static void print_json(struct describer *describer, const char *path,
                       const struct hemp_item *attributes)
{
    struct emitter *json = &describer->task->json;
    if (!describer->printed)
        emit_array(json, NULL);
    emit_object(json, NULL);
    emit_text(json, "path", path);
    emit_text(json, "name", hemp_item_name(attributes));
    render_json_members(json, attributes);
    emit_end(json);
}

static void print_attributes(struct describer *describer, const struct hemp_item *attributes)
{
    char path[2 * PREFIX_SIZE];
    snprintf(path, sizeof path, "%s%s", describer->prefix, hemp_item_name(attributes));
    /* An object that the agent lacks has no type, and a leaf that was named comes twice. */
    if (!hemp_item_find(attributes, "type") || strcmp(path, describer->last_path) == 0)
        return;
    memcpy(describer->last_path, path, strlen(path) + 1);
    (describer->task->call->json ? print_json : print_text)(describer, path, attributes);
    describer->printed++;
}

static bool print_step(enum hemp_step step, const struct hemp_item *item, void *context)
{
    struct describer *describer = context;
    char *prefix = describer->prefix;
    size_t used = strlen(prefix);
    if (step == HEMP_ENTER) {
        describer->prefix_lengths[describer->depth++] = used;
        snprintf(prefix + used, PREFIX_SIZE - used, "%s.", hemp_item_name(item));
    } else if (step == HEMP_LEAVE) {
        prefix[describer->prefix_lengths[--describer->depth]] = '\0';
    } else if (hemp_item_kind(item) == HEMP_ATTRIBUTES) {
        print_attributes(describer, item);
    } else {
        for (const struct hemp_item *in = hemp_item_first(item); in; in = hemp_item_next(in))
            if (hemp_item_kind(in) == HEMP_ATTRIBUTES)
                print_attributes(describer, in);
    }
    return !ferror(describer->task->out);
}

static char *write_query(const struct path *path)
{
    struct draft draft;
    const char *last = path->count ? path->names[path->count - 1] : "";
    draft_begin(&draft, path->names, path->count - (path->count > 0));
    if (path->column)
        fprintf(draft.out, "%s{%s}", tree_entry(path->table)->name, last);
    else if (path->count) /* the object itself, and then all in it */
        fprintf(draft.out, "%s() GET-ATTRIBUTES %s", last, last);
    fputs(" GET-ATTRIBUTES", draft.out);
    return draft_end(&draft);
}

static bool run_describe(struct task *task)
{
    const char *text = task->call->word_count ? task->call->words[0] : "";
    struct describer describer = {.task = task};
    struct path path;
    if (!path_parse(task, text, &path))
        return false;
    char *query = write_query(&path);
    bool done = task_stream(task, print_step, &describer, "%s", query);
    free(query);
    return done &&
           (describer.printed || task_fail(task, HEMP_REFUSED, "the agent has no %s", text));
}

const struct command describe_commands[] = {
    {"describe", "[PATH]", 0, 1, run_describe, "Print names, types, units and descriptions",
     "It shows what the agent itself reports about the object and all in it, with each\n"
     "tag number in brackets. With no PATH, that is every object.\n"
     "\n"
     "  hempctl describe traf.jobs\n"
     "  hempctl describe traf.jobs.jitter\n",
     NULL, 0},
    {0},
};
