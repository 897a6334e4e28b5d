#include "agent/snmp/disman/named_jobs.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "agent/snmp/disman/control.h"
#include "agent/snmp/disman/index.h"
#include "base/text.h"
#include "traf/job/history.h"

#define MS_IN_SECOND 1000

struct named_row {
    struct control_row row;
    struct history_row history;
};

/* A name that is too long for the index is cut, and kept apart from others by the job's id. */
static void set_index(struct control_row *row, const struct job *job)
{
    char name[INDEX_TEXT_MAX + 1];
    char suffix[sizeof "~4294967295"] = "";
    if (strlen(job->settings.name) > INDEX_TEXT_MAX)
        snprintf(suffix, sizeof suffix, "~%u", job->id);
    size_t length = strlen(text_copy(name, sizeof name - strlen(suffix), job->settings.name));
    text_copy(name + length, sizeof name - length, suffix);
    index_set(row, OWN_OWNER, name);
}

void named_job_add(struct mib *mib, struct job *job)
{
    struct named_row *named = alloc_zero(1, sizeof *named);
    named->row.job = job;
    named->history.owner = &named->row;
    set_index(&named->row, job);
    if (tree_rows_insert(&mib->controls, named))
        free(named);
    else
        tree_rows_insert(&mib->history, &named->history);
}

void named_job_remove(struct mib *mib, struct job *job)
{
    struct control_row wanted;
    struct tree_key key = {0};
    set_index(&wanted, job);
    index_add_to_key(&wanted, &key);
    struct named_row *named = tree_rows_find(&mib->controls, &key);
    if (!named || named->row.is_test || named->row.job != job)
        return;
    tree_rows_remove(&mib->controls, named);
    tree_rows_remove(&mib->history, &named->history);
    free(named);
}

static uint32_t in_seconds(int64_t milliseconds)
{
    return (uint32_t)((milliseconds + MS_IN_SECOND - 1) / MS_IN_SECOND);
}

void named_job_describe(const struct mib_kind *kind, const struct job *job,
                        const struct tree_node *leaf, struct control *control)
{
    const struct job_settings *settings = &job->settings;
    const struct run_settings *run = &settings->run;
    const char *description = *settings->comment ? settings->comment : settings->name;
    bool endless = run_settings_endless(run);
    int64_t length_ms = endless ? PERIOD_LENGTH / MILLISECOND : run->duration_ms;
    *control = kind->defaults;
    /* These take long, and a walk reads one column at a time. */
    if (leaf->offset == CONTROL_MEMBER(target.type) ||
        leaf->offset == CONTROL_MEMBER(target.address))
        inet_from_host(&control->target, settings_host(settings, (char[HOST_TEXT_SIZE]){0}));
    if (leaf->offset == CONTROL_MEMBER(if_index) && *run->interface)
        control->if_index = if_nametoindex(run->interface);
    inet_from_host(&control->source, run->source);
    octets_set(&control->description, description, strlen(description));
    control->size = run->size_max;
    control->timeout = in_seconds(run->timeout_ms);
    control->count = run->count
                         ? run->count
                         : (uint32_t)clamp(run->rate * length_ms / MS_IN_SECOND, 1, UINT32_MAX);
    if (leaf->offset == CONTROL_MEMBER(count))
        control->count = (uint32_t)min_of(control->count, leaf->max);
    control->frequency = in_seconds(endless ? length_ms : settings->interval_ms);
    control->max_rows = 1;
    control->admin =
        job->state == JOB_STARTED || job->state == JOB_DONE ? ADMIN_ENABLED : ADMIN_DISABLED;
    control->storage = STORAGE_READ_ONLY;
    control->ds_field = (uint8_t)(run->dscp << DSCP_SHIFT);
    control->bypass = run->dont_route;
    kind->describe_job(job, control);
}

static enum response_status status_of_period(const struct job *job,
                                             const struct period_record *period)
{
    const struct run_results *results = &period->results.common;
    if (period->health == HEALTH_UNKNOWN)
        return RESPONSE_UNKNOWN;
    if (period->health != HEALTH_DOWN && results->received > 0)
        return RESPONSE_RECEIVED;
    if (results->lost > 0)
        return RESPONSE_TIMED_OUT;
    if (results->unsent > 0)
        return RESPONSE_NO_ROUTE;
    bool has_no_address =
        !settings_type(&job->settings)->carrier && !job->runner.peer.any.sa_family;
    return has_no_address ? RESPONSE_UNRESOLVED : RESPONSE_UNKNOWN;
}

struct probe_record named_job_period(const struct job *job)
{
    struct probe_record record = {.status = RESPONSE_UNKNOWN};
    if (!job->latest)
        return record;
    const struct period_record *period = period_row_read(job->latest);
    record.status = status_of_period(job, period);
    record.wall = period->ended_wall;
    if (record.status == RESPONSE_RECEIVED) {
        record.response_ms = rtt_in_ms(period->results.common.rtt_mean);
        record.responder = job->runner.peer;
    } else if (record.status == RESPONSE_TIMED_OUT) {
        record.response_ms = job->settings.run.timeout_ms;
    }
    return record;
}
