#include "traf/job/history.h"

#include <stdlib.h>

static void key_of(const void *row, struct tree_key *key)
{
    const struct past_run *run = row;
    tree_key_add_number(key, run->job);
    tree_key_add_number(key, run->number);
}

struct tree_rows history_rows(void)
{
    return TREE_ROWS(struct past_run, link, key_of);
}

void history_trim(struct job *job, uint32_t keep)
{
    struct tree_rows *rows = &job->session->traf->history;
    for (; job->history_count > keep; job->history_count--) {
        struct past_run *oldest =
            tree_rows_after(rows, &(struct tree_key){.length = 1, .parts = {job->id}});
        tree_rows_remove(rows, oldest);
        results_release(&oldest->results);
        free(oldest->error);
        free(oldest);
    }
}

void history_add(struct job *job)
{
    struct traf *traf = job->session->traf;
    if (job->settings.history == 0)
        return;
    if (job->history_count && tree_rows_count(&traf->history) >= HISTORY_TOTAL_MAX)
        history_trim(job, job->history_count - 1);
    struct past_run *run = alloc_zero(1, sizeof *run);
    *run = (struct past_run){
        .job = job->id,
        .number = job->runner.number,
        .began_wall = job->runner.began_wall,
        .error = job->last_error ? alloc_text(job->last_error) : NULL,
        .results = results_copy(&job->results),
    };
    tree_rows_insert(&traf->history, run);
    job->history_count++;
    history_trim(job, job->settings.history);
    traf->tree->generation++;
}
