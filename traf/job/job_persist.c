#include "traf/job/job_persist.h"

#include "base/log.h"
#include "traf/job/setting_columns.h"
#include "tree/format.h"
#include "tree/store.h"

#define IDS_AT_ONCE 1000

const struct tree_label job_states[] = {
    {JOB_DEFINED, "defined"},
    {JOB_STARTED, "started"},
    {JOB_ABORTED, "aborted"},
    {JOB_DONE, "done"},
    {0, NULL},
};

struct key {
    char text[sizeof "4294967295"];
};

static struct key key_of(uint32_t id)
{
    struct key key;
    snprintf(key.text, sizeof key.text, "%u", id);
    return key;
}

static json_t *record_of(uint32_t session, enum job_state state,
                         const struct job_settings *settings)
{
    json_t *record = json_pack("{sIss}", "session", (json_int_t)session, "state",
                               tree_label_name(job_states, state));
    struct job_settings defaults = settings_default();
    for (struct tree_node **leaf = setting_columns()->children; *leaf; leaf++) {
        struct tree_value value;
        bool saves =
            !settings_agree(settings, &defaults, *leaf) && tree_read(*leaf, settings, &value);
        if ((*leaf)->number == COLUMN_PROTOCOL) /* the defaults of a type's own settings need it */
            defaults.protocol = settings->protocol;
        if (saves)
            json_object_set_new(record, (*leaf)->name, tree_to_json(*leaf, &value));
    }
    return record;
}

void persist_keep(struct tree_txn *txn, uint32_t id, uint32_t session, enum job_state state,
                  const struct job_settings *settings)
{
    tree_txn_save(txn, JOBS_SECTION, key_of(id).text, record_of(session, state, settings));
}

void persist_forget(struct tree_txn *txn, uint32_t id)
{
    tree_txn_save(txn, JOBS_SECTION, key_of(id).text, NULL);
}

/* Saves all the noted jobs in one write, as they are by now. */
static void save_noted(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct traf *traf = context;
    json_t *changes = json_object();
    struct error error;
    for (size_t i = 0; i < json_array_size(traf->unsaved); i++) {
        struct job *job =
            job_find(traf, (uint32_t)json_integer_value(json_array_get(traf->unsaved, i)));
        if (job && job->settings.persistent)
            tree_changes_add(changes, JOBS_SECTION, key_of(job->id).text,
                             record_of(job->session->id, job->state, &job->settings));
    }
    json_array_clear(traf->unsaved);
    if (json_object_size(changes) && !tree_store_write(traf->tree, changes, &error))
        log_warning("%s; a persistent job that has stopped will run again after a restart",
                    error.text);
    json_decref(changes);
}

void persist_note_state(struct job *job)
{
    struct traf *traf = job->session->traf;
    if (!job->settings.persistent)
        return;
    json_array_append_new(traf->unsaved, json_integer(job->id));
    event_active(traf->saver, EV_TIMEOUT, 0);
}

static void save_next_id(struct traf *traf, uint32_t id)
{
    struct error error;
    traf->saved_next_id = id;
    if (traf->tree->store &&
        !tree_store_put(traf->tree, IDS_SECTION, IDS_KEY, json_integer(id), &error))
        log_warning("%s; job ids may be used again after a restart", error.text);
}

void persist_reserve_ids(struct traf *traf)
{
    if (traf->next_job_id > traf->saved_next_id)
        save_next_id(traf, traf->next_job_id + IDS_AT_ONCE);
}

uint32_t persist_declared_id(const struct traf *traf, const char *name)
{
    return (uint32_t)json_integer_value(json_object_get(traf->declared_ids, name));
}

void persist_declared_ids(struct traf *traf)
{
    if (!traf->tree->store)
        return;
    json_t *ids = json_object();
    json_t *changes = json_object();
    const char *name;
    json_t *id;
    struct error error;
    for (const struct job *job = tree_rows_first(&traf->names); job;
         job = tree_rows_next(&traf->names, job))
        if (job->declared)
            json_object_set_new(ids, job->settings.name, json_integer(job->id));
    json_object_foreach (ids, name, id)
        if (!json_equal(id, json_object_get(traf->declared_ids, name)))
            tree_changes_add(changes, DECLARED_SECTION, name, json_incref(id));
    json_object_foreach (traf->declared_ids, name, id)
        if (!json_object_get(ids, name))
            tree_changes_add(changes, DECLARED_SECTION, name, NULL);

    if (json_object_size(changes) && !tree_store_write(traf->tree, changes, &error)) {
        log_warning("%s; declared jobs may have other ids after a restart", error.text);
    } else {
        json_decref(traf->declared_ids);
        traf->declared_ids = json_incref(ids);
    }
    json_decref(ids);
    json_decref(changes);
}

void persist_open(struct traf *traf)
{
    traf->unsaved = json_array();
    traf->saver = evtimer_new(traf->loop, save_noted, traf);
}

void persist_close(struct traf *traf)
{
    json_decref(traf->declared_ids);
    if (!traf->saver)
        return;
    save_noted(-1, 0, traf);
    if (traf->saved_next_id > traf->next_job_id)
        save_next_id(traf, traf->next_job_id);
    event_free(traf->saver);
    json_decref(traf->unsaved);
}
