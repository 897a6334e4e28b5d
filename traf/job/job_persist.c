#include "traf/job/job_persist.h"

#include "base/log.h"
#include "base/loop.h"
#include "base/throttle.h"
#include "traf/job/setting_columns.h"
#include "tree/format.h"
#include "tree/store.h"

#define IDS_AT_ONCE 1000
#define NAMES_AT_ONCE 8192 /* in one write */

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

/* The context says what follows from a failure. */
static void warn_on_failure(void *consequence, const struct error *failure)
{
    static struct throttle warnings = {.interval = 10 * SECOND, .burst = 5};
    if (failure && throttle_allow(&warnings, clock_now()))
        log_warning("%s; %s", failure->text, (const char *)consequence);
}

static json_t *record_of(uint32_t session, enum job_state state,
                         const struct job_settings *settings)
{
    json_t *record = json_pack("{sIss}", "session", (json_int_t)session, "state",
                               tree_label_name(job_states, state));
    struct job_settings defaults = settings_default();
    if (settings->suspended)
        json_object_set_new(record, "suspended", json_string("true"));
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

/* Their records follow the holder's, which would otherwise overwrite them with an older state. */
static void add_stopped_jobs(struct traf *traf)
{
    size_t count = json_array_size(traf->stopped_ids);
    if (count && traf->tree->holder) {
        tree_wait(traf->tree, &traf->saver_waiter);
        return;
    }
    json_t *changes = json_object();
    for (size_t i = 0; i < count; i++) {
        struct job *job =
            job_find(traf, (uint32_t)json_integer_value(json_array_get(traf->stopped_ids, i)));
        if (job && job->settings.persistent)
            tree_changes_add(changes, JOBS_SECTION, key_of(job->id).text,
                             record_of(job->session->id, job->state, &job->settings));
    }
    json_array_clear(traf->stopped_ids);
    if (json_object_size(changes))
        tree_store_write(traf->tree, changes, warn_on_failure,
                         "a persistent job that has stopped will run again after a restart");
    else
        json_decref(changes);
}

static void on_written_behind(void *context, const struct error *failure)
{
    struct traf *traf = context;
    traf->writing_behind = false;
    warn_on_failure("a restart may not know which alarms stand", failure);
    if (traf->behind)
        loop_fire(traf->saver);
}

static void save_noted(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct traf *traf = context;
    json_t *changes = traf->behind;
    add_stopped_jobs(traf);
    if (!changes || traf->writing_behind)
        return;
    traf->behind = NULL;
    traf->writing_behind = true;
    tree_store_write(traf->tree, changes, on_written_behind, traf);
}

void persist_note_state(struct job *job)
{
    struct traf *traf = job->session->traf;
    if (!job->settings.persistent)
        return;
    json_array_append_new(traf->stopped_ids, json_integer(job->id));
    loop_fire(traf->saver);
}

void persist_behind(struct traf *traf, const char *section, uint32_t id, json_t *record)
{
    if (!traf->behind)
        traf->behind = json_object();
    tree_changes_add(traf->behind, section, key_of(id).text, record);
    loop_fire(traf->saver);
}

/* A failure counts as a success, so that a full disk stops no job that need not be saved. */
static void on_ids_saved(void *context, const struct error *failure)
{
    struct traf *traf = context;
    traf->saved_next_id = traf->saving_next_id;
    traf->saving_next_id = 0;
    warn_on_failure("job ids may be used again after a restart", failure);
}

static void save_next_id(struct traf *traf, uint32_t id)
{
    traf->saving_next_id = id;
    tree_store_put(traf->tree, IDS_SECTION, IDS_KEY, json_integer(id), on_ids_saved, traf);
}

void persist_reserve_ids(struct traf *traf)
{
    if (traf->tree->store && !traf->saving_next_id &&
        traf->next_job_id + IDS_AT_ONCE / 2 > traf->saved_next_id)
        save_next_id(traf, (uint32_t)min_of(traf->next_job_id + IDS_AT_ONCE, INT32_MAX));
}

void persist_claim_ids(const struct traf *traf, struct tree_txn *txn, uint32_t next)
{
    if (traf->tree->store && next > traf->saved_next_id)
        tree_txn_save(txn, IDS_SECTION, IDS_KEY,
                      json_integer(max_of(min_of(next, INT32_MAX), traf->saving_next_id)));
}

uint32_t persist_declared_id(const struct traf *traf, const char *name)
{
    return (uint32_t)json_integer_value(json_object_get(traf->declared_ids, name));
}

static void save_declared(struct traf *traf)
{
    if (traf->declared_changes)
        tree_store_write(traf->tree, traf->declared_changes, warn_on_failure,
                         "declared jobs may have other ids after a restart");
    traf->declared_changes = NULL;
}

static void change_declared(struct traf *traf, const char *name, json_t *id)
{
    if (!traf->declared_changes)
        traf->declared_changes = json_object();
    tree_changes_add(traf->declared_changes, DECLARED_SECTION, name, id);
    if (json_object_size(json_object_get(traf->declared_changes, DECLARED_SECTION)) ==
        NAMES_AT_ONCE)
        save_declared(traf);
}

void persist_declared_added(const struct job *job)
{
    struct traf *traf = job_traf(job);
    if (traf->tree->store && persist_declared_id(traf, job->settings.name) != job->id)
        change_declared(traf, job->settings.name, json_integer(job->id));
    json_object_del(traf->declared_ids, job->settings.name);
}

void persist_declared_ended(const struct job *job)
{
    struct traf *traf = job_traf(job);
    if (traf->tree->store)
        json_object_set_new(traf->declared_ids, job->settings.name, json_integer(job->id));
}

bool persist_declared_settle(struct traf *traf)
{
    for (size_t i = 0; i < TREE_SLICE && json_object_size(traf->declared_ids); i++) {
        const char *name = json_object_iter_key(json_object_iter(traf->declared_ids));
        change_declared(traf, name, NULL);
        json_object_del(traf->declared_ids, name);
    }
    if (json_object_size(traf->declared_ids))
        return true;
    save_declared(traf);
    json_decref(traf->declared_ids); /* which has kept the room that it grew to */
    traf->declared_ids = json_object();
    return false;
}

void persist_open(struct traf *traf)
{
    traf->stopped_ids = json_array();
    traf->saver = evtimer_new(traf->loop, save_noted, traf);
    traf->saver_waiter = (struct tree_waiter){loop_fire, .context = traf->saver};
}

void persist_close(struct traf *traf)
{
    json_decref(traf->declared_ids);
    if (!traf->saver)
        return;
    save_noted(-1, 0, traf);
    save_declared(traf);
    if (traf->saved_next_id > traf->next_job_id)
        save_next_id(traf, traf->next_job_id);
    tree_wait_cancel(&traf->saver_waiter);
    event_free(traf->saver);
    json_decref(traf->stopped_ids);
}
