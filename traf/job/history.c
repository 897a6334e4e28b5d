#include "traf/job/history.h"

#include <stdlib.h>

static void latest_key(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct period_row *)row)->job);
}

static void history_key(const void *row, struct tree_key *key)
{
    latest_key(row, key);
    tree_key_add_number(key, ((const struct period_row *)row)->number);
}

struct tree_rows history_rows(void)
{
    return TREE_ROWS(struct period_row, link, history_key);
}

struct tree_rows latest_rows(void)
{
    return TREE_ROWS(struct period_row, link, latest_key);
}

void period_row_free(struct period_row *row)
{
    results_release(&row->results);
    free(row->error);
    free(row->histogram);
    free(row);
}

void history_trim(struct job *job, uint32_t keep)
{
    struct tree_rows *rows = &job_traf(job)->history;
    for (; job->history_count > keep; job->history_count--) {
        struct period_row *oldest =
            tree_rows_after(rows, &(struct tree_key){.length = 1, .parts = {job->id}});
        tree_rows_remove(rows, oldest);
        period_row_free(oldest);
    }
}

void history_add(struct job *job, const struct period_row *row)
{
    struct traf *traf = job_traf(job);
    if (job->settings.history == 0)
        return;
    if (job->history_count && tree_rows_count(&traf->history) >= HISTORY_TOTAL_MAX)
        history_trim(job, job->history_count - 1);
    struct period_row *copy = alloc_zero(1, sizeof *copy);
    *copy = *row;
    copy->error = row->error ? alloc_text(row->error) : NULL;
    copy->histogram = NULL;
    copy->results = results_copy(&row->results);
    tree_rows_insert(&traf->history, copy);
    job->history_count++;
    history_trim(job, job->settings.history);
    traf->tree->generation++;
}

void latest_set(struct job *job, struct period_row *row)
{
    struct traf *traf = job_traf(job);
    if (job->latest) {
        tree_rows_remove(&traf->latest, job->latest);
        period_row_free(job->latest);
    }
    job->latest = row;
    if (row)
        tree_rows_insert(&traf->latest, row);
    traf->tree->generation++;
}
