#include "traf/job/job_persist.h"

#include <string.h>

#include "base/log.h"
#include "base/quantity.h"
#include "traf/job/model.h"
#include "traf/job/objects.h"
#include "traf/job/setting_columns.h"
#include "traf/probes/columns.h"
#include "tree/format.h"
#include "tree/store.h"

#define JOBS_SECTION "jobs"
#define IDS_SECTION "traf"
#define IDS_KEY "nextJobId"
#define IDS_AT_ONCE 1000
#define MANAGER "the saved state"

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
    for (struct tree_node **leaf = job_entry.children; *leaf; leaf++) {
        struct tree_value value;
        if (!field_is_setting(*leaf))
            continue;
        field_read(settings, *leaf, &value);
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

static bool restore_next_id(const char *key, json_t *record, void *context, struct error *error)
{
    struct traf *traf = context;
    json_int_t id = json_integer_value(record);
    if (strcmp(key, IDS_KEY) != 0 || id < 1 || id > INT32_MAX)
        return error_set(error, "this version of hempd does not know that record");
    traf->next_job_id = traf->saved_next_id = (uint32_t)id;
    return true;
}

struct saved_job {
    uint32_t session;
    enum job_state state;
    struct job_settings settings;
};

static bool read_record(json_t *record, struct saved_job *job, struct error *error)
{
    const char *name;
    json_t *json;
    struct tree_refusal refusal;
    *job = (struct saved_job){SESSION_PERMANENT, JOB_DEFINED, settings_default()};
    json_object_foreach (record, name, json) {
        const struct tree_node *leaf = tree_child_named(&job_entry, name);
        struct tree_value value;
        if (!leaf || !(field_is_setting(leaf) || leaf->number == COLUMN_SESSION ||
                       leaf->number == COLUMN_STATE))
            return error_set(error, "this version of hempd has no setting \"%s\"", name);
        if (!tree_from_json(leaf, json, &value, error))
            return error_prefix(error, "%s", name);
        if (!tree_check_value(leaf, &value, &refusal))
            return error_set(error, "%s", refusal.error.text);
        if (leaf->number == COLUMN_SESSION)
            job->session = (uint32_t)value.number;
        else if (leaf->number == COLUMN_STATE)
            job->state = (enum job_state)value.number;
        else
            field_write(&job->settings, leaf, &value);
    }
    return settings_check(&job->settings, &refusal) || error_set(error, "%s", refusal.error.text);
}

/* Whether its target is still allowed comes out when the run begins. */
static bool restore_job(const char *key, json_t *record, void *context, struct error *error)
{
    struct traf *traf = context;
    struct saved_job saved;
    int64_t id;
    if (!quantity_integer(key, 1, INT32_MAX, &id, error) || !read_record(record, &saved, error))
        return false;
    if (job_find(traf, (uint32_t)id))
        return error_set(error, "there is such a job already");
    struct session *session = session_find(traf, saved.session);
    if (!session) {
        session = session_add(traf, saved.session, MANAGER);
        session->state = SESSION_STARTED;
    }
    struct job *job = job_add(session, (uint32_t)id, &saved.settings);
    if (saved.state == JOB_STARTED) {
        job_apply(job, TRAF_START, MANAGER);
        runner_resume(job);
    } else {
        job->state = saved.state;
    }
    return true;
}

bool persist_restore(struct traf *traf, struct error *error)
{
    if (!tree_store_each(traf->tree, IDS_SECTION, restore_next_id, traf, error) ||
        !tree_store_each(traf->tree, JOBS_SECTION, restore_job, traf, error))
        return false;
    traf->unsaved = json_array();
    traf->saver = evtimer_new(traf->loop, save_noted, traf);
    return true;
}

void persist_close(struct traf *traf)
{
    if (!traf->saver)
        return;
    save_noted(-1, 0, traf);
    if (traf->saved_next_id > traf->next_job_id)
        save_next_id(traf, traf->next_job_id);
    event_free(traf->saver);
    json_decref(traf->unsaved);
}
