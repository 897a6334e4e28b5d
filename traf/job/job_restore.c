#include "traf/job/job_restore.h"

#include <string.h>

#include "base/log.h"
#include "base/quantity.h"
#include "traf/job/events.h"
#include "traf/job/job.h"
#include "traf/job/job_persist.h"
#include "traf/job/job_table.h"
#include "traf/job/runner.h"
#include "traf/job/session.h"
#include "traf/job/setting_columns.h"
#include "tree/format.h"
#include "tree/store.h"

#define MANAGER "the saved state"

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

static bool read_value(const char *name, const json_t *json, struct saved_job *job,
                       struct error *error)
{
    const struct tree_node *leaf = tree_child_named(&job_entry, name);
    struct tree_value value;
    if (!leaf || !(tree_child(setting_columns(), leaf->number) || leaf->number == COLUMN_SESSION ||
                   leaf->number == COLUMN_STATE || leaf->number == COLUMN_SUSPENDED))
        return error_set(error, "this version of hempd has no setting \"%s\"", name);
    if (!tree_from_json(leaf, json, &value, error))
        return false;
    if (leaf->number == COLUMN_SESSION)
        job->session = (uint32_t)value.number;
    else if (leaf->number == COLUMN_STATE)
        job->state = (enum job_state)value.number;
    else
        settings_write(&job->settings, leaf, &value);
    return true;
}

/* It reads on after an error, so that even a bad record shows its host and its name. */
static bool read_record(json_t *record, struct saved_job *job, struct error *error)
{
    const char *name;
    json_t *json;
    struct tree_refusal refusal;
    bool good = true;
    *job = (struct saved_job){SESSION_PERMANENT, JOB_DEFINED, settings_default()};
    json_object_foreach (record, name, json)
        good &= read_value(name, json, job, good ? error : &refusal.error);
    job->settings.persistent = true;
    return good &&
           ((job->settings.suspended && job->state != JOB_STARTED) ||
            settings_check(&job->settings, &refusal) || error_set(error, "%s", refusal.error.text));
}

/* Whether its target is still allowed comes out when the run begins. */
static struct job *add_job(struct traf *traf, uint32_t id, const struct saved_job *saved)
{
    struct session *session = session_find(traf, saved->session);
    if (!session) {
        session = session_add(traf, saved->session, MANAGER);
        session->state = SESSION_STARTED;
    }
    struct job *job = job_add(session, id, &saved->settings, false);
    if (saved->state == JOB_STARTED) {
        job_apply(job, TRAF_START, MANAGER);
        runner_resume(job);
    } else {
        job->state = saved->state;
    }
    return job;
}

/* The job holds the record's id, shows the cause, and lets a manager remove the record. */
static void add_unreadable(struct traf *traf, uint32_t id, struct saved_job *saved,
                           struct error *cause)
{
    saved->state = JOB_ABORTED;
    struct job *job = add_job(traf, id, saved);
    job->unreadable = true;
    error_write_prefix(cause, "its saved form cannot be read, and is kept until the job is ended");
    job_set_error(job, &(struct run_error){FAULT_CONNECTION, cause->text});
    job_announce_error(job);
}

static bool restore_job(const char *key, json_t *record, void *context, struct error *error UNUSED)
{
    struct saved_job saved;
    struct error cause;
    int64_t id;
    if (!quantity_integer(key, 1, INT32_MAX, &id, &cause) || job_find(context, (uint32_t)id)) {
        log_warning("the saved job \"%s\" has no id of its own; it is kept, and does not run", key);
        return true;
    }
    if (read_record(record, &saved, &cause))
        add_job(context, (uint32_t)id, &saved);
    else
        add_unreadable(context, (uint32_t)id, &saved, &cause);
    settings_release(&saved.settings);
    return true;
}

/* A record that is no id costs its job nothing but its old id. */
static bool restore_declared_id(const char *key, json_t *record, void *context,
                                struct error *error UNUSED)
{
    struct traf *traf = context;
    json_int_t id = json_integer_value(record);
    if (id < 1 || id > INT32_MAX)
        return true;
    json_object_set_new(traf->declared_ids, key, json_integer(id));
    traf->next_job_id = job_id_after(traf->next_job_id, (uint32_t)id);
    return true;
}

bool restore_jobs(struct traf *traf, struct error *error)
{
    traf->declared_ids = json_object();
    return tree_store_each(traf->tree, IDS_SECTION, restore_next_id, traf, error) &&
           tree_store_each(traf->tree, DECLARED_SECTION, restore_declared_id, traf, error) &&
           tree_store_each(traf->tree, JOBS_SECTION, restore_job, traf, error);
}
