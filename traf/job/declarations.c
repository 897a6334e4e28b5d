#include "traf/job/declarations.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/shared_text.h"
#include "base/text.h"
#include "traf/engine/targets.h"
#include "traf/job/names.h"
#include "traf/job/setting_columns.h"
#include "tree/format.h"

struct pattern {
    size_t users;
    struct job_settings settings;
};

static bool may_declare(const struct tree_node *leaf)
{
    return leaf->number != COLUMN_PERSISTENT && leaf->number != COLUMN_HOST &&
           leaf->number != COLUMN_NAME;
}

static const struct tree_node *find_setting(const char *word, struct error *error)
{
    struct suggestion suggestion = {.word = word};
    for (struct tree_node **leaf = setting_columns()->children; *leaf; leaf++) {
        if (!may_declare(*leaf))
            continue;
        if (strcasecmp((*leaf)->name, word) == 0)
            return *leaf;
        suggestion_offer(&suggestion, (*leaf)->name);
    }
    suggestion_offer(&suggestion, "size");
    error_write(error, "\"%s\" is not a setting%s", word, suggestion_text(&suggestion));
    return NULL;
}

static bool add_value(struct tree_edit *edit, const struct tree_node *leaf, const char *text,
                      struct error *error)
{
    struct tree_value value;
    struct tree_refusal refusal;
    if (!tree_parse(leaf, text, &value, error))
        return false;
    return tree_edit_set(&(struct tree_txn){.door = TREE_DOOR_LOCAL}, edit, leaf, &value,
                         &refusal) ||
           error_set(error, "%s", refusal.error.text);
}

/* "size N" or "size MIN-MAX". */
static bool add_sizes(struct tree_edit *edit, const char *text, struct error *error)
{
    char least[TREE_OCTETS_MAX + 1];
    const char *dash = strchr(text, '-');
    snprintf(least, sizeof least, "%.*s", (int)strcspn(text, "-"), text);
    return add_value(edit, tree_child(setting_columns(), COLUMN_SIZE_MIN), least, error) &&
           add_value(edit, tree_child(setting_columns(), COLUMN_SIZE_MAX), dash ? dash + 1 : text,
                     error);
}

static bool read_words(struct tree_edit *edit, char *const *words, struct error *error)
{
    for (; *words; words += 2) {
        bool sizes = strcasecmp(words[0], "size") == 0;
        const struct tree_node *leaf = sizes ? NULL : find_setting(words[0], error);
        if (!sizes && !leaf)
            return false;
        if (!words[1])
            return error_set(error, "%s needs a value", words[0]);
        if (!(sizes ? add_sizes(edit, words[1], error) : add_value(edit, leaf, words[1], error)))
            return false;
    }
    return true;
}

static void pattern_release(struct pattern *pattern)
{
    if (--pattern->users)
        return;
    settings_release(&pattern->settings);
    free(pattern);
}

/* NULL on an error. */
static struct pattern *read_pattern(const struct declarations *list, char *const *words,
                                    const char *as_written, struct error *error)
{
    struct tree_edit edit = {.action = TREE_CREATE};
    struct pattern *pattern = NULL;
    if (list->last && strcmp(list->last_words, as_written) == 0) {
        list->last->pattern->users++;
        return list->last->pattern;
    }
    if (read_words(&edit, words, error)) {
        pattern = alloc_zero(1, sizeof *pattern);
        *pattern = (struct pattern){1, settings_default()};
        settings_apply(&pattern->settings, &edit);
    }
    free(edit.settings);
    return pattern;
}

/* Their name and host are no shared texts, so they are only to be read. */
static struct job_settings view_of(const struct declaration *declaration)
{
    struct job_settings settings = declaration->pattern->settings;
    settings.name = declaration->name;
    settings.run.host = declaration->name + strlen(declaration->name) + 1;
    return settings;
}

struct job_settings declaration_settings(const struct declaration *declaration)
{
    struct job_settings view = view_of(declaration);
    struct job_settings settings = settings_copy(&declaration->pattern->settings);
    shared_text_set(&settings.name, view.name);
    shared_text_set(&settings.run.host, view.run.host);
    return settings;
}

static struct declaration *declaration_create(const char *name, const char *host)
{
    size_t name_size = strlen(name) + 1;
    size_t host_size = strlen(host) + 1;
    struct declaration *declaration =
        alloc_zero(1, offsetof(struct declaration, name) + name_size + host_size);
    memcpy(declaration->name, name, name_size);
    memcpy(declaration->name + name_size, host, host_size);
    return declaration;
}

static void declaration_free(struct declaration *declaration)
{
    pattern_release(declaration->pattern);
    free(declaration);
}

static void key_of(const void *row, struct tree_key *key)
{
    names_add_to_key(key, ((const struct declaration *)row)->name);
}

struct declaration *declarations_find(const struct declarations *list, const char *name)
{
    struct tree_key key;
    key.length = 0;
    names_add_to_key(&key, name);
    return tree_rows_find(&list->by_name, &key);
}

static bool check_target(const struct declaration *declaration, const struct prefix_list *targets,
                         struct error *error)
{
    struct job_settings settings = view_of(declaration);
    struct address peer;
    return !settings_numeric_host(&settings, &peer) ||
           target_check(targets, &settings.run, &peer, error);
}

static bool check_host_text(const char *host, struct error *error)
{
    struct tree_edit edit = {.action = TREE_CREATE};
    bool good = add_value(&edit, tree_child(setting_columns(), COLUMN_HOST), host, error);
    free(edit.settings);
    return good;
}

/* Takes over the declaration, whatever comes of it. */
static bool append(struct declarations *list, struct declaration *declaration, struct error *error)
{
    struct job_settings settings = view_of(declaration);
    struct tree_refusal refusal;
    bool good = settings_check(&settings, &refusal);
    const struct declaration *twin = good ? tree_rows_insert(&list->by_name, declaration) : NULL;
    if (good && !twin) {
        *(list->last ? &list->last->next : &list->first) = declaration;
        list->last = declaration;
        return true;
    }
    if (twin)
        error_write(error, "\"%s\" is already declared on line %u", twin->name, twin->line);
    else
        *error = refusal.error;
    declaration_free(declaration);
    return false;
}

bool declarations_parse(struct declarations *list, const struct directive_arguments *arguments,
                        const struct prefix_list *targets, struct error *error)
{
    const struct text_line *line = arguments->line;
    const char *name = arguments->words[0];
    size_t setting_words = arguments->count - 2;
    const char *as_written = setting_words ? line->rest[line->count - setting_words] : "";
    if (!*name || strlen(name) > JOB_NAME_MAX)
        return error_set(error, "a name has 1 to %d octets", JOB_NAME_MAX);
    if (!list->path) {
        list->by_name = TREE_ROWS(struct declaration, by_name, key_of);
        list->path = alloc_text(line->path);
    }
    if (tree_rows_count(&list->by_name) == JOBS_MAX)
        return error_set(error, "there can be at most %d jobs", JOBS_MAX);
    struct pattern *pattern = check_host_text(arguments->words[1], error)
                                  ? read_pattern(list, arguments->words + 2, as_written, error)
                                  : NULL;
    if (!pattern)
        return false;
    struct declaration *declaration = declaration_create(name, arguments->words[1]);
    declaration->pattern = pattern;
    declaration->line = line->number;
    /* Later targets only add to these, but the first takes the place of loopback. */
    declaration->allowed = targets->count && check_target(declaration, targets, error);
    if (!append(list, declaration, error))
        return false;
    if (pattern->users == 1) {
        free(list->last_words);
        list->last_words = alloc_text(as_written);
    }
    return true;
}

bool declarations_check(const struct declarations *list, const struct prefix_list *targets,
                        struct error *error)
{
    for (const struct declaration *each = list->first; each; each = each->next)
        if (!each->allowed && !check_target(each, targets, error))
            return error_prefix(error, "%s:%u: traf job", list->path, each->line);
    return true;
}

void declarations_drop_first(struct declarations *list)
{
    struct declaration *first = list->first;
    list->first = first->next;
    list->by_name.root = NULL;
    declaration_free(first);
}

void declarations_release(struct declarations *list)
{
    while (list->first)
        declarations_drop_first(list);
    free(list->last_words);
    free(list->path);
}
