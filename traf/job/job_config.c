#include "traf/job/job_config.h"

#include "base/log.h"
#include "traf/job/job.h"
#include "traf/job/job_persist.h"
#include "traf/job/runner.h"
#include "traf/job/setting_columns.h"

#define MANAGER "the configuration"

/* What is to become of a job that exists. */
struct review {
    struct job *job;
    struct declaration *declaration; /* or NULL */
    struct job_settings settings;    /* the declaration's */
    bool changed;                    /* in a setting that needs a restart */
};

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

/* Asks a run that must stop to do so, so that those of a slice stop side by side. */
static struct review begin_review(const struct declarations *list, struct job *job)
{
    struct review review = {job, job->declared ? declarations_find(list, job->settings.name) : NULL,
                            .changed = job->declared};
    if (review.declaration) {
        review.settings = declaration_settings(review.declaration);
        review.changed = settings_difference(&job->settings, &review.settings, true) != NULL;
    }
    if (review.changed || !runner_may_send(job, &(struct error){""}))
        runner_prepare_stop(job);
    return review;
}

static void finish_review(struct review *review)
{
    struct job *job = review->job;
    if (job->declared && !review->declaration) {
        job_apply(job, TRAF_END, MANAGER);
        return;
    }
    if (review->declaration) {
        review->declaration->has_job = true;
        if (review->changed && job->state == JOB_STARTED)
            job_apply(job, TRAF_ABORT, MANAGER);
        job_configure(job, &review->settings);
        settings_release(&review->settings);
        if (review->changed || job->awaits_reset || job->state == JOB_DEFINED)
            start(job);
    }
    runner_check_target(job);
}

static void review_slice(struct traf *traf, const struct declarations *list,
                         struct config_progress *progress)
{
    struct review reviews[TREE_SLICE];
    size_t count = 0;
    struct job *job = tree_rows_after(&traf->jobs, &(struct tree_key){1, {progress->last_job}});
    for (; job && count < TREE_SLICE; job = tree_rows_next(&traf->jobs, job)) {
        reviews[count++] = begin_review(list, job);
        progress->last_job = job->id;
    }
    progress->reviewed = !job;
    for (size_t i = 0; i < count; i++)
        finish_review(&reviews[i]);
}

static void add(struct traf *traf, const struct declaration *declaration)
{
    struct tree_refusal refusal;
    if (!job_check_room(traf, 1, &refusal)) {
        log_warning("traf job %s: %s", declaration->name, refusal.error.text);
        return;
    }
    struct job_settings settings = declaration_settings(declaration);
    uint32_t id = persist_declared_id(traf, settings.name);
    if (!id || job_find(traf, id))
        id = job_next_id(traf);
    struct job *job = job_add(session_find(traf, SESSION_PERMANENT), id, &settings, true);
    settings_release(&settings);
    persist_declared_added(job);
    persist_reserve_ids(traf);
    start(job);
}

bool job_config_apply(struct traf *traf, struct declarations *list,
                      struct config_progress *progress)
{
    if (!progress->reviewed) {
        review_slice(traf, list, progress);
        return true;
    }
    for (size_t i = 0; list->first && i < TREE_SLICE; i++) {
        if (!list->first->has_job)
            add(traf, list->first);
        declarations_drop_first(list);
    }
    return list->first || persist_declared_settle(traf);
}
