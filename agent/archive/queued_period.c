#include "agent/archive/queued_period.h"

#include <string.h>

#include "base/text.h"
#include "traf/stats/packed.h"

/* The packed form is the row's numbers, and then its name, host and error. */
#define NUMBERS_SIZE offsetof(struct archive_row, name)
#define TEXTS 3
#define UNWATCHED_MAX 300 /* seconds, besides two intervals */

/* The last outage on disk may be an earlier one, if the start of this one was not saved. */
static uint32_t outage_reach(const struct job *job, enum health health)
{
    bool goes_on = job->in_outage || (job->inherited_path_down && health == HEALTH_DOWN);
    return goes_on ? UNWATCHED_MAX + 2 * (job->settings.interval_ms / 1000) : 0;
}

struct queued_period *queued_period_create(const struct job *job,
                                           const struct period_record *record,
                                           const struct histogram *histogram)
{
    const char *const texts[TEXTS] = {job->settings.name, job->settings.run.host,
                                      record->error ? record->error : ""};
    uint8_t packed[PACKED_MAX(NUMBERS_SIZE) + TEXTS * (TREE_OCTETS_MAX + 1)];
    struct period_end_mark before = {0};
    /* The latest is not the one before, where that was cut short. */
    if (job->latest && job->latest->number + 1 == job->period_number)
        before = archive_mark_of(period_row_read(job->latest));
    struct archive_row row =
        archive_row_of(job, job->period_number, record, histogram, before, job->in_outage);
    uint8_t *end = packed_write(packed, &row, NUMBERS_SIZE);
    for (size_t i = 0; i < TEXTS; i++)
        end += strlen(text_copy((char *)end, TREE_OCTETS_MAX + 1, texts[i])) + 1;

    size_t length = (size_t)(end - packed);
    struct queued_period *period = alloc_zero(1, sizeof *period + length);
    period->size = (uint16_t)(sizeof *period + length);
    period->outage_reach = outage_reach(job, record->health);
    memcpy(period->packed, packed, length);
    return period;
}

/* The row's texts are the period's. */
static void unpack(const struct queued_period *period, struct archive_row *row)
{
    row->name = (char *)packed_read(period->packed, row, NUMBERS_SIZE);
    row->host = strchr(row->name, '\0') + 1;
    row->error = strchr(row->host, '\0') + 1;
    row->error = *row->error ? row->error : NULL;
}

/* A path's `until` is kept ahead of its periods, so that its row is seldom written. */
static bool save_path(struct archive_database *database, const struct archive_row *row,
                      int64_t *path)
{
    sqlite3_stmt *known = database->statements[SELECT_PATH];
    sqlite3_stmt *save = database->statements[SAVE_PATH];
    struct path_key key = path_key_of(row->name, (uint32_t)row->job);
    int found = archive_database_find_path(database, &key);
    if (found != SQLITE_ROW && found != SQLITE_DONE)
        return false;
    int64_t until = found == SQLITE_ROW ? sqlite3_column_int64(known, 1) : 0;
    const char *host = found == SQLITE_ROW ? (const char *)sqlite3_column_text(known, 3) : NULL;
    *path = host ? sqlite3_column_int64(known, 0) : 0;
    if (host && until >= row->end && sqlite3_column_int64(known, 2) == row->results.type->number &&
        strcmp(host, row->host) == 0)
        return true;
    sqlite3_bind_text(save, 4, row->name, -1, SQLITE_TRANSIENT);
    sqlite3_bind_text(save, 5, row->host, -1, SQLITE_TRANSIENT);
    if (!sqlite_run(save, SQL_NUMBERS(key.job, row->results.type->number,
                                      max_of(until, row->end + HOUR_MS))))
        return false;
    *path = *path ? *path : sqlite3_last_insert_rowid(database->file.handle);
    return true;
}

/* An outage lasts from the start of its first period to the start of the first with replies. The
 * row is told whether it begins one. */
static bool save_outage(struct archive_database *database, int64_t path, struct archive_row *row,
                        int64_t reach)
{
    bool down = row->health == HEALTH_DOWN;
    if (reach && row->health != HEALTH_UNKNOWN) {
        if (!sqlite_run(database->statements[EXTEND_OUTAGE],
                        SQL_NUMBERS(path, down ? row->end : row->start, row->start - 1000 * reach)))
            return false;
        if (sqlite3_changes(database->file.handle)) {
            row->outages = 0;
            return true;
        }
    }
    if (!down)
        return true;
    row->outages = 1;
    sqlite3_bind_text(database->statements[INSERT_OUTAGE], 4, row->error, -1, SQLITE_TRANSIENT);
    return sqlite_run(database->statements[INSERT_OUTAGE], SQL_NUMBERS(path, row->start, row->end));
}

bool queued_periods_write(struct archive_database *database, const struct period_queue *queue,
                          struct error *error)
{
    bool good = sqlite_file_execute(&database->file, "BEGIN IMMEDIATE");
    for (const struct queued_period *period = STAILQ_FIRST(queue); good && period;
         period = STAILQ_NEXT(period, link)) {
        struct archive_row row;
        int64_t path;
        unpack(period, &row);
        good = save_path(database, &row, &path) &&
               save_outage(database, path, &row, period->outage_reach) &&
               archive_database_write_row(database, TIER_RECENT, path, &row);
    }
    return archive_database_end(database, good, error);
}
