#include "traf/job/job_restore.h"

#include <string.h>

#include "base/quantity.h"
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

static bool read_record(json_t *record, struct saved_job *job, struct error *error)
{
    const char *name;
    json_t *json;
    struct tree_refusal refusal;
    *job = (struct saved_job){SESSION_PERMANENT, JOB_DEFINED, settings_default()};
    json_object_foreach (record, name, json) {
        const struct tree_node *leaf = tree_child_named(&job_entry, name);
        struct tree_value value;
        if (!leaf || !(tree_child(setting_columns(), leaf->number) ||
                       leaf->number == COLUMN_SESSION || leaf->number == COLUMN_STATE))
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
            settings_write(&job->settings, leaf, &value);
    }
    return settings_check(&job->settings, &refusal) || error_set(error, "%s", refusal.error.text);
}

/* Whether its target is still allowed comes out when the run begins. */
static void add_job(struct traf *traf, uint32_t id, const struct saved_job *saved)
{
    struct session *session = session_find(traf, saved->session);
    if (!session) {
        session = session_add(traf, saved->session, MANAGER);
        session->state = SESSION_STARTED;
    }
    struct job *job = job_add(session, id, &saved->settings);
    if (saved->state == JOB_STARTED) {
        job_apply(job, TRAF_START, MANAGER);
        runner_resume(job);
    } else {
        job->state = saved->state;
    }
}

static bool restore_job(const char *key, json_t *record, void *context, struct error *error)
{
    struct saved_job saved = {0};
    int64_t id;
    bool good =
        quantity_integer(key, 1, INT32_MAX, &id, error) && read_record(record, &saved, error) &&
        (!job_find(context, (uint32_t)id) || error_set(error, "there is such a job already"));
    if (good)
        add_job(context, (uint32_t)id, &saved);
    settings_release(&saved.settings);
    return good;
}

bool restore_jobs(struct traf *traf, struct error *error)
{
    return tree_store_each(traf->tree, IDS_SECTION, restore_next_id, traf, error) &&
           tree_store_each(traf->tree, JOBS_SECTION, restore_job, traf, error);
}
