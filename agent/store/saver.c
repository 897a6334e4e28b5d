#include "agent/store/saver.h"

#include <stdlib.h>

struct saving {
    LIST_ENTRY(saving) link;
    struct saver *saver;
    struct state_write write;
    tree_saved_fn *saved; /* NULL once it is withdrawn */
    void *argument;
    bool good;
    struct error error;
};

static void save(void *argument)
{
    struct saving *saving = argument;
    saving->good = state_file_save(saving->saver->file, &saving->write, &saving->error);
    json_decref(saving->write.changes);
}

static void report(void *argument)
{
    struct saving *saving = argument;
    LIST_REMOVE(saving, link);
    if (saving->saved)
        saving->saved(saving->argument, saving->good ? NULL : &saving->error);
    tree_wake(saving->saver->tree);
    free(saving);
}

static void compact(void *file)
{
    state_file_compact(file);
}

static void write_changes(void *context, json_t *changes, tree_saved_fn *saved, void *argument)
{
    struct saver *saver = context;
    struct saving *saving = alloc_zero(1, sizeof *saving);
    *saving = (struct saving){
        .saver = saver, .write.changes = changes, .saved = saved, .argument = argument};
    LIST_INSERT_HEAD(&saver->unfinished, saving, link);
    background_run(saver->thread, save, report, saving);
    background_run(saver->thread, compact, NULL, saver->file);
}

static bool withdraw(void *context, const void *argument)
{
    struct saver *saver = context;
    struct saving *saving = LIST_FIRST(&saver->unfinished);
    while (saving && saving->argument != argument)
        saving = LIST_NEXT(saving, link);
    if (!saving || !state_file_withdraw(saver->file, &saving->write))
        return false;
    saving->saved = NULL;
    saving->argument = NULL;
    return true;
}

static bool each(void *context, const char *section, tree_record_fn *function, void *argument,
                 struct error *error)
{
    return state_file_each(((struct saver *)context)->file, section, function, argument, error);
}

void saver_init(struct saver *saver, struct tree *tree, struct state_file *file)
{
    *saver = (struct saver){{write_changes, withdraw, each, saver}, .tree = tree, .file = file};
    tree->store = &saver->store;
}

bool saver_start(struct saver *saver, struct event_base *loop, struct error *error)
{
    saver->thread = background_start(loop, "state file", error);
    return saver->thread;
}

void saver_stop(struct saver *saver)
{
    background_stop(&saver->thread);
}
