#include "traf/job/declarations.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/shared_text.h"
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

/* On a miss, offers each setting to the suggestion. */
static const struct tree_node *find_setting(const char *word, struct suggestion *suggestion)
{
    for (struct tree_node **leaf = setting_columns()->children; *leaf; leaf++)
        if (may_declare(*leaf) && strcasecmp((*leaf)->name, word) == 0)
            return *leaf;
    for (struct tree_node **leaf = setting_columns()->children; *leaf; leaf++)
        if (may_declare(*leaf))
            suggestion_offer(suggestion, (*leaf)->name);
    suggestion_offer(suggestion, "size");
    return NULL;
}

bool declared_is_setting(const char *word, struct suggestion *suggestion)
{
    return strcasecmp(word, "size") == 0 || find_setting(word, suggestion);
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

bool declared_read_setting(struct tree_edit *edit, const char *word, const char *text,
                           struct error *error)
{
    struct suggestion suggestion = {.word = word};
    bool sizes = strcasecmp(word, "size") == 0;
    const struct tree_node *leaf = sizes ? NULL : find_setting(word, &suggestion);
    if (!sizes && !leaf)
        return error_set(error, "\"%s\" is not a setting%s", word, suggestion_text(&suggestion));
    if (!text)
        return error_set(error, "%s needs a value", word);
    return sizes ? add_sizes(edit, text, error) : add_value(edit, leaf, text, error);
}

bool declared_read_words(struct tree_edit *edit, char *const *words, struct error *error)
{
    for (; *words; words += 2)
        if (!declared_read_setting(edit, words[0], words[1], error))
            return false;
    return true;
}

static void pattern_release(struct pattern *pattern)
{
    if (--pattern->users)
        return;
    settings_release(&pattern->settings);
    free(pattern);
}

static bool same_settings(const struct tree_edit *a, const struct tree_edit *b)
{
    for (size_t i = 0; i < a->count; i++) {
        const struct tree_node *leaf = a->settings[i].leaf;
        const struct tree_value *other = tree_edit_value(b, leaf->number);
        if (!other || !tree_value_equal(leaf->type, &a->settings[i].value, other))
            return false;
    }
    return a->count == b->count;
}

static struct pattern *pattern_of(const struct declarations *list, const struct tree_edit *edit)
{
    if (list->last && same_settings(&list->last_edit, edit)) {
        list->last->pattern->users++;
        return list->last->pattern;
    }
    struct pattern *pattern = alloc_zero(1, sizeof *pattern);
    *pattern = (struct pattern){1, settings_default()};
    settings_apply(&pattern->settings, edit);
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
    bool same_file = twin && twin->file == declaration->file;
    if (twin)
        error_write(error, "\"%s\" is already declared on line %u%s%s", twin->name, twin->line,
                    same_file ? "" : " of ", same_file ? "" : list->files[twin->file].path);
    else
        *error = refusal.error;
    declaration_free(declaration);
    return false;
}

/* The number of the job's file, or DECLARING_FILES_MAX where there are too many. */
static size_t file_of(struct declarations *list, const struct declared_job *job)
{
    for (size_t i = list->file_count; i-- > 0;)
        if (strcmp(list->files[i].path, job->path) == 0)
            return i;
    if (list->file_count == DECLARING_FILES_MAX)
        return DECLARING_FILES_MAX;
    list->files = alloc_append(list->files, list->file_count, sizeof *list->files);
    list->files[list->file_count] = (struct declaring_file){alloc_text(job->path), job->is_row};
    return list->file_count++;
}

bool declarations_add(struct declarations *list, struct declared_job *job,
                      const struct prefix_list *targets, struct error *error)
{
    if (!*job->name || strlen(job->name) > JOB_NAME_MAX)
        return error_set(error, "a name has 1 to %d octets", JOB_NAME_MAX);
    if (list->file_count == 0)
        list->by_name = TREE_ROWS(struct declaration, by_name, key_of);
    size_t file = file_of(list, job);
    if (file == DECLARING_FILES_MAX)
        return error_set(error, "jobs can come from at most %d files", DECLARING_FILES_MAX);
    if (tree_rows_count(&list->by_name) == JOBS_MAX)
        return error_set(error, "there can be at most %d jobs", JOBS_MAX);
    if (!check_host_text(job->host, error))
        return false;
    struct declaration *declaration = declaration_create(job->name, job->host);
    declaration->pattern = pattern_of(list, &job->edit);
    declaration->file = (uint16_t)file;
    declaration->line = job->line;
    /* Later targets only add to these, but the first takes the place of loopback. */
    declaration->allowed = targets->count && check_target(declaration, targets, error);
    if (!append(list, declaration, error))
        return false;
    struct tree_edit earlier = list->last_edit;
    list->last_edit = job->edit;
    job->edit = earlier;
    return true;
}

bool declarations_parse(struct declarations *list, const struct directive_arguments *arguments,
                        const struct prefix_list *targets, struct error *error)
{
    struct declared_job job = {arguments->line->path, arguments->line->number, arguments->words[0],
                               arguments->words[1], .edit.action = TREE_CREATE};
    bool good = declared_read_words(&job.edit, arguments->words + 2, error) &&
                declarations_add(list, &job, targets, error);
    free(job.edit.settings);
    return good;
}

static bool blame(const struct declarations *list, const struct declaration *declaration,
                  struct error *error)
{
    const struct declaring_file *file = &list->files[declaration->file];
    return error_prefix(error, "%s:%u%s", file->path, declaration->line,
                        file->is_list ? "" : ": traf job");
}

bool declarations_check(const struct declarations *list, const struct engine_limits *limits,
                        struct error *error)
{
    for (const struct declaration *each = list->first; each; each = each->next) {
        const char *key = settings_key(&each->pattern->settings);
        if (!(each->allowed || check_target(each, &limits->targets, error)) ||
            (key && !key_list_find(&limits->keys, key, error)))
            return blame(list, each, error);
    }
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
    for (size_t i = 0; i < list->file_count; i++)
        free(list->files[i].path);
    free(list->files);
    free(list->last_edit.settings);
}
