#include "traf/job/names.h"

#include <assert.h>
#include <string.h>

#include "base/log.h"
#include "base/shared_text.h"
#include "traf/job/result_columns.h"

static_assert(1 + JOB_NAME_MAX <= TREE_KEY_MAX, "a name is an index");

void names_add_to_key(struct tree_key *key, const char *name)
{
    tree_key_add_octets(key, (const uint8_t *)name, strlen(name));
}

static void key_of(const void *row, struct tree_key *key)
{
    names_add_to_key(key, ((const struct job *)row)->settings.name);
}

struct tree_rows names_rows(void)
{
    return TREE_ROWS(struct job, by_name, key_of);
}

struct job *names_find(const struct traf *traf, const char *name)
{
    struct tree_key key = {0};
    names_add_to_key(&key, name);
    return tree_rows_find(&traf->names, &key);
}

void names_add(struct job *job)
{
    struct tree_rows *names = &job_traf(job)->names;
    struct name_watcher *watcher = job_traf(job)->name_watcher;
    struct job *holder = *job->settings.name ? tree_rows_insert(names, job) : NULL;
    if (holder) {
        struct job *loser = job->declared ? holder : job;
        log_warning("job %u loses its name, since job %u is \"%s\" too; give it another", loser->id,
                    (job->declared ? job : holder)->id, job->settings.name);
        if (loser == holder) {
            names_remove(holder);
            tree_rows_insert(names, job);
        }
        shared_text_set(&loser->settings.name, "");
    }
    if (watcher && *job->settings.name)
        watcher->added(watcher, job);
}

void names_remove(struct job *job)
{
    struct traf *traf = job_traf(job);
    if (!*job->settings.name)
        return;
    if (traf->name_watcher)
        traf->name_watcher->removed(traf->name_watcher, job);
    tree_rows_remove(&traf->names, job);
}

static struct tree_rows *rows_of_names(void *traf)
{
    return &((struct traf *)traf)->names;
}

static struct tree_node *name_columns[] = {
    TREE_NODE(1, "name", TREE_TEXT, TREE_FIELD(struct job, settings.name), .get = column_get_text,
              .min = 1, .max = JOB_NAME_MAX, .description = "The name of a job."),
    TREE_NODE(2, "id", TREE_UNSIGNED, TREE_FIELD(struct job, id), ID_RANGE,
              .description = "The id of that job."),
    NULL,
};

struct tree_node name_table = {
    .number = 6,
    .name = "names",
    .type = TREE_TABLE,
    .description = "The jobs that have a name, by that name.",
    .rows = rows_of_names,
    .children = TREE_CHILDREN(TREE_NODE(1, "named", TREE_ENTRY, .index = TREE_NUMBERS(1),
                                        .children = name_columns, .description = "One named job.")),
};
