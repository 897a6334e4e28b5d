#include "traf/job/job_config.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/log.h"
#include "base/text.h"
#include "traf/engine/targets.h"
#include "traf/job/job.h"
#include "traf/job/job_persist.h"
#include "traf/job/setting_columns.h"
#include "tree/format.h"

#define MANAGER "the configuration"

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
        return error_prefix(error, "%s", leaf->name);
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
    if (!add_value(edit, tree_child(setting_columns(), COLUMN_HOST), *words++, error))
        return false;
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

static bool read_settings(char *const *words, struct job_settings *settings, struct error *error)
{
    struct tree_edit edit = {.action = TREE_CREATE};
    struct tree_refusal refusal;
    bool good = read_words(&edit, words, error);
    *settings = settings_default();
    settings_apply(settings, &edit);
    free(edit.settings);
    return good &&
           (settings_check(settings, &refusal) || error_set(error, "%s", refusal.error.text));
}

static const struct declaration *find(const struct declarations *list, const char *name)
{
    json_t *place = json_object_get(list->places, name);
    return place ? &list->items[json_integer_value(place)] : NULL;
}

bool declarations_parse(struct declarations *list, const struct directive_arguments *arguments,
                        struct error *error)
{
    const char *name = arguments->words[0];
    const struct declaration *twin = find(list, name);
    struct declaration declaration = {.line = arguments->line->number};
    if (!*name || strlen(name) > JOB_NAME_MAX)
        return error_set(error, "a name has 1 to %d octets", JOB_NAME_MAX);
    if (twin)
        return error_set(error, "\"%s\" is already declared on line %u", name, twin->line);
    if (list->count == JOBS_MAX)
        return error_set(error, "there can be at most %d jobs", JOBS_MAX);
    if (!read_settings(arguments->words + 1, &declaration.settings, error)) {
        settings_release(&declaration.settings);
        return false;
    }
    text_copy(declaration.settings.name, sizeof declaration.settings.name, name);
    if (list->count == 0) {
        list->places = json_object();
        list->path = alloc_text(arguments->line->path);
    }
    json_object_set_new(list->places, name, json_integer((json_int_t)list->count));
    list->items = alloc_append(list->items, list->count, sizeof declaration);
    list->items[list->count++] = declaration;
    return true;
}

bool declarations_check(const struct declarations *list, const struct prefix_list *targets,
                        struct error *error)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct job_settings *settings = &list->items[i].settings;
        struct address peer;
        if (!settings_type(settings)->carrier &&
            address_from_host_in_any_zone(settings->run.host, &peer) &&
            !target_check(targets, &settings->run, &peer, error))
            return error_prefix(error, "%s:%u: traf job", list->path, list->items[i].line);
    }
    return true;
}

void declarations_release(struct declarations *list)
{
    for (size_t i = 0; i < list->count; i++)
        settings_release(&list->items[i].settings);
    free(list->items);
    free(list->path);
    json_decref(list->places);
}

/* What the agent lacks for it, such as an OSI address, shows as the error of each run. */
static void start(struct job *job)
{
    const struct session *session = job->session;
    struct tree_refusal refusal;
    job_apply(job, TRAF_RESET, MANAGER);
    if (job_check_session(session->id, session->state, &refusal))
        job_apply(job, TRAF_START, MANAGER);
    else
        log_warning("traf job %s: %s", job->settings.name, refusal.error.text);
}

static void update(struct job *job, const struct job_settings *settings)
{
    bool changed = settings_difference(&job->settings, settings, true) != NULL;
    if (changed && job->state == JOB_STARTED)
        job_apply(job, TRAF_ABORT, MANAGER);
    job_configure(job, settings);
    if (changed || job->awaits_reset || job->state == JOB_DEFINED)
        start(job);
}

static void add(struct session *session, const struct job_settings *settings)
{
    struct traf *traf = session->traf;
    struct tree_refusal refusal;
    uint32_t id = persist_declared_id(traf, settings->name);
    if (!job_check_room(traf, 1, &refusal)) {
        log_warning("traf job %s: %s", settings->name, refusal.error.text);
        return;
    }
    if (!id || job_find(traf, id))
        id = job_next_id(traf);
    struct job *job = job_add(session, id, settings, true);
    persist_reserve_ids(traf);
    start(job);
}

void declarations_apply(const struct declarations *list, struct traf *traf)
{
    struct session *session = session_find(traf, SESSION_PERMANENT);
    bool *exists = alloc_zero(list->count + 1, sizeof *exists);
    struct job *next = LIST_FIRST(&session->jobs);
    for (struct job *job = next; job; job = next) {
        const struct declaration *declaration =
            job->declared ? find(list, job->settings.name) : NULL;
        next = LIST_NEXT(job, in_session);
        if (declaration) {
            exists[declaration - list->items] = true;
            update(job, &declaration->settings);
        } else if (job->declared) {
            job_apply(job, TRAF_END, MANAGER);
        }
    }
    for (size_t i = 0; i < list->count; i++)
        if (!exists[i])
            add(session, &list->items[i].settings);
    free(exists);
    persist_declared_ids(traf);
}
