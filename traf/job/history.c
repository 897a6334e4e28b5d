#include "traf/job/history.h"

#include <stdlib.h>
#include <string.h>

#include "traf/stats/packed.h"

/* By default the jobs and their history share about the memory of this many rows. */
#define BUDGET_ROWS 1000000
#define BUDGET_FOR_A_JOB 9

/* A row's packed form is an octet that is 0, and its body: this heading, the common results, any of
 * its type's own, and its error. Where the history has a latest period's body already, that row has
 * an octet that is 1, and a pointer to the other. It goes on with its histogram, and any spread. */
struct heading {
    int64_t began_ms, length_ms, health, protocol, own_count;
};

/* A reader takes a row's columns one after another, so the last one read stays unpacked. */
static struct {
    const struct period_row *row;
    struct period_record record;
    const uint8_t *rest; /* what follows its texts */
} unpacked;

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

static uint8_t *write_text(uint8_t *out, const char *text)
{
    size_t length = text ? strnlen(text, TREE_OCTETS_MAX + 1) : 0;
    memcpy(out, text ? text : "", length);
    out[length] = '\0';
    return out + length + 1;
}

static uint8_t *write_body(uint8_t *out, const struct period_record *record)
{
    const struct job_results *results = &record->results;
    int64_t began_ms = record->began_wall / MILLISECOND;
    struct heading heading = {began_ms, record->ended_wall / MILLISECOND - began_ms, record->health,
                              results->type->number, (int64_t)results->own_count};
    out = packed_write(out, &heading, sizeof heading);
    out = packed_write(out, &results->common, sizeof results->common);
    out = packed_write(out, results->own, results->own_count * sizeof *results->own);
    return write_text(out, record->error);
}

/* `twin` is the row of the history that has the same body, or NULL. */
static struct period_row *row_create(uint32_t job, uint32_t number,
                                     const struct period_record *record,
                                     const struct period_row *twin)
{
    uint8_t packed[1 +
                   PACKED_MAX(sizeof(struct heading) + sizeof record->results +
                              sizeof *record->spread) +
                   2 * (TREE_OCTETS_MAX + 2)];
    packed[0] = twin != NULL;
    uint8_t *end = twin ? mempcpy(packed + 1, (const void *)&twin, sizeof(void *))
                        : write_body(packed + 1, record);
    end = write_text(end, record->histogram);
    if (record->spread)
        end = packed_write(end, record->spread, sizeof *record->spread);

    struct period_row *row = alloc_zero(1, sizeof *row + (size_t)(end - packed));
    row->job = job;
    row->number = number;
    memcpy(row->packed, packed, (size_t)(end - packed));
    return row;
}

/* Takes NULL. */
static const struct period_row *twin_of(const struct period_row *row)
{
    const struct period_row *twin = NULL;
    if (row && row->packed[0])
        memcpy((void *)&twin, row->packed + 1, sizeof(void *));
    return twin;
}

static void row_free(struct period_row *row)
{
    unpacked.row = NULL;
    free(row);
}

const struct period_record *period_row_read(const struct period_row *row)
{
    struct period_record *record = &unpacked.record;
    struct job_results *results = &record->results;
    struct heading heading;
    if (unpacked.row == row)
        return record;
    unpacked.row = row;
    const struct period_row *twin = twin_of(row);
    const uint8_t *at = packed_read((twin ? twin : row)->packed + 1, &heading, sizeof heading);
    record->began_wall = heading.began_ms * MILLISECOND;
    record->ended_wall = (heading.began_ms + heading.length_ms) * MILLISECOND;
    record->health = (enum health)heading.health;
    results->type = probe_find((uint32_t)heading.protocol);
    results->own_count = (size_t)heading.own_count;
    at = packed_read(at, &results->common, sizeof results->common);
    const char *error =
        (const char *)packed_read(at, results->own, results->own_count * sizeof *results->own);
    const char *histogram =
        twin ? (const char *)row->packed + 1 + sizeof(void *) : error + strlen(error) + 1;
    record->error = *error ? error : NULL;
    record->histogram = *histogram ? histogram : NULL;
    unpacked.rest = (const uint8_t *)histogram + strlen(histogram) + 1;
    return record;
}

static bool has_spread(const struct job *job, const struct job_results *results)
{
    return results->own_count && job_counts_spread(job, results->type);
}

struct spread latest_spread(const struct job *job)
{
    struct spread spread = {0};
    const struct job_results *results = job->latest ? &period_row_read(job->latest)->results : NULL;
    if (results && has_spread(job, results))
        packed_read(unpacked.rest, &spread, sizeof spread);
    return spread;
}

static struct period_row *oldest_of(const struct job *job)
{
    return tree_rows_after(&job_traf(job)->history,
                           &(struct tree_key){.length = 1, .parts = {job->id}});
}

static void put_latest(struct job *job, struct period_row *row)
{
    struct traf *traf = job_traf(job);
    if (job->latest && row)
        tree_rows_replace(&traf->latest, job->latest, row);
    else if (job->latest)
        tree_rows_remove(&traf->latest, job->latest);
    else if (row)
        tree_rows_insert(&traf->latest, row);
    row_free(job->latest);
    job->latest = row;
    traf->tree->generation++;
}

/* A latest period that points to the row gets a body of its own first. */
static void free_from_history(struct job *job, struct period_row *row)
{
    if (twin_of(job->latest) == row) {
        struct spread spread = latest_spread(job);
        struct period_record record = *period_row_read(job->latest);
        record.spread = has_spread(job, &record.results) ? &spread : NULL;
        put_latest(job, row_create(job->id, job->latest->number, &record, NULL));
    }
    row_free(row);
}

void history_trim(struct job *job, uint32_t keep)
{
    for (; job->history_count > keep; job->history_count--) {
        struct period_row *oldest = oldest_of(job);
        tree_rows_remove(&job_traf(job)->history, oldest);
        free_from_history(job, oldest);
    }
}

/* How many rows a job may have with its new one. Once all are in use, each job tends to an equal
 * share: one that has more gives up two rows for each new one. */
static uint32_t rows_allowed(const struct job *job)
{
    const struct traf *traf = job_traf(job);
    int64_t jobs = (int64_t)tree_rows_count(&traf->jobs);
    int64_t budget =
        traf->history_max ? traf->history_max : max_of(BUDGET_ROWS - BUDGET_FOR_A_JOB * jobs, jobs);
    int64_t allowed = job->settings.history;
    if ((int64_t)tree_rows_count(&traf->history) >= budget)
        allowed =
            min_of(allowed, max_of(max_of(budget / jobs, 1), (int64_t)job->history_count - 1));
    return (uint32_t)allowed;
}

void history_add(struct job *job, const struct period_record *record, bool is_latest)
{
    struct traf *traf = job_traf(job);
    uint32_t allowed = rows_allowed(job);
    struct period_record bare = *record;
    bare.histogram = NULL;
    bare.spread = NULL;
    struct period_row *row = allowed ? row_create(job->id, job->period_number, &bare, NULL) : NULL;
    if (is_latest)
        put_latest(job, row_create(job->id, job->period_number, record, row));
    if (!row)
        return;
    traf->tree->generation++;
    if (allowed == 1 && job->history_count == 1) {
        struct period_row *only = oldest_of(job);
        tree_rows_replace(&traf->history, only, row);
        free_from_history(job, only);
        return;
    }
    history_trim(job, allowed - 1);
    tree_rows_insert(&traf->history, row);
    job->history_count++;
}

void latest_clear(struct job *job)
{
    put_latest(job, NULL);
}
