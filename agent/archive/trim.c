#include "agent/archive/trim.h"

#include <inttypes.h>

#define WHOLE_FOR (48 * HOUR_MS)
/* Short of room, hours cover this many times as long as whole periods. With a period a minute, the
 * periods then have about two thirds of the room. */
#define HOURS_TO_WHOLE 30
#define ROWS_A_SLICE 20000
#define PATHS_A_SLICE 500
#define SETTLE_AFTER 30000 /* milliseconds past its slot, by when most periods have ended */
#define LOG_SHARE 16       /* the write-ahead log is meant to stay within this part of the size */
#define LOG_SIZE_MAX (INT64_C(16) << 20)

struct extent {
    int64_t first[TIER_COUNT]; /* each tier's oldest bucket; far in the future where it is empty */
    bool has[TIER_COUNT];
    int64_t used, spare; /* octets of the file */
};

static bool measure(struct archive_database *database, struct extent *extent)
{
    struct sqlite_file *file = &database->file;
    int64_t page_size;
    int64_t pages;
    int64_t free_pages;
    int64_t can_shrink;
    for (enum tier tier = 0; tier < TIER_COUNT; tier++) {
        int64_t last;
        if (!archive_database_buckets(database, tier, &extent->first[tier], &last))
            return false;
        extent->has[tier] = extent->first[tier] <= last;
    }
    if (!sqlite_file_number(file, "PRAGMA page_size", &page_size) ||
        !sqlite_file_number(file, "PRAGMA page_count", &pages) ||
        !sqlite_file_number(file, "PRAGMA freelist_count", &free_pages) ||
        !sqlite_file_number(file, "PRAGMA auto_vacuum", &can_shrink))
        return false;
    extent->used = (pages - free_pages) * page_size;
    extent->spare = can_shrink ? free_pages * page_size : 0;
    return true;
}

static bool add_to_hour(struct archive_database *database, int64_t path, struct rollup *rollup)
{
    sqlite3_stmt *query = sqlite_bind_numbers(database->statements[SELECT_ROWS + TIER_HOURS],
                                              SQL_NUMBERS(rollup->row.start / HOUR_MS, path, path));
    struct archive_row row;
    int result = sqlite3_step(query);
    if (result != SQLITE_ROW && result != SQLITE_DONE)
        return false;
    if (result == SQLITE_ROW) {
        archive_database_read_row(query, TIER_HOURS, false, &row);
        rollup_add(rollup, &row);
    }
    sqlite3_reset(query);
    row = rollup_take(rollup);
    return archive_database_write_row(database, TIER_HOURS, path, &row);
}

/* Moves the periods of a slot's first paths into their hours. */
static bool roll_up(struct archive_database *database, int64_t slot)
{
    sqlite3_stmt *query = sqlite_bind_numbers(database->statements[SELECT_ROWS + TIER_PERIODS],
                                              SQL_NUMBERS(slot, INT64_MIN, INT64_MAX));
    struct rollup rollup = {0};
    int64_t path = 0;
    int result;
    for (size_t count = 0; (result = sqlite3_step(query)) == SQLITE_ROW; count++) {
        struct archive_row row;
        int64_t next = archive_database_read_row(query, TIER_PERIODS, false, &row);
        if (next != path && count >= ROWS_A_SLICE)
            break;
        if (next != path && count && !add_to_hour(database, path, &rollup))
            return false;
        path = next;
        rollup_add(&rollup, &row);
    }
    if (result != SQLITE_ROW && result != SQLITE_DONE)
        return false;
    sqlite3_reset(query);
    return add_to_hour(database, path, &rollup) &&
           sqlite_run(database->statements[DELETE_ROWS + TIER_PERIODS],
                      SQL_NUMBERS(slot, INT64_MIN, path));
}

/* Moves some paths' recent periods into their slot: that of the oldest tick. */
static bool settle(struct archive_database *database, int64_t tick)
{
    sqlite3_stmt *query = sqlite_bind_numbers(database->statements[SELECT_ROWS + TIER_RECENT],
                                              SQL_NUMBERS(tick, INT64_MIN, INT64_MAX));
    struct archive_row row;
    if (sqlite3_step(query) != SQLITE_ROW)
        return false;
    int64_t path = archive_database_read_row(query, TIER_RECENT, false, &row);
    int64_t first = path - path % PATHS_A_SLICE;
    const int64_t numbers[] = {tick * TICK_MS / SLOT_MS, first, first + PATHS_A_SLICE - 1};
    sqlite3_reset(query);
    return sqlite_run(database->statements[COPY_RECENT], COUNT_OF(numbers), numbers) &&
           sqlite_run(database->statements[DELETE_RECENT], COUNT_OF(numbers), numbers);
}

static bool forget(struct archive_database *database, enum tier tier, int64_t bucket)
{
    return sqlite_run(database->statements[DELETE_ROWS + tier],
                      SQL_NUMBERS(bucket, INT64_MIN, INT64_MAX));
}

static bool sweep(struct archive_database *database, struct trimmer *trimmer, int64_t oldest)
{
    trimmer->swept_to = oldest;
    return sqlite_run(database->statements[DELETE_OUTAGES], SQL_NUMBERS(oldest)) &&
           sqlite_run(database->statements[DELETE_PATHS], SQL_NUMBERS(oldest));
}

/* Takes the one step that is most due. */
static bool step(struct archive_database *database, struct trimmer *trimmer,
                 const struct archive_limits *limits, int64_t now, bool *more)
{
    struct extent extent;
    if (!measure(database, &extent))
        return false;
    int64_t room = limits->size - 2 * min_of(limits->size / LOG_SHARE, LOG_SIZE_MAX);
    int64_t recent_from = extent.first[TIER_RECENT] * TICK_MS;
    int64_t whole_from = min_of(extent.first[TIER_PERIODS] * SLOT_MS, recent_from);
    int64_t hours_from = extent.first[TIER_HOURS] * HOUR_MS;
    int64_t oldest = min_of(min_of(whole_from, hours_from), now);
    bool crowded = extent.used > room;
    *more = true;
    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        if (extent.has[tier] && (extent.first[tier] + 1) * tier_span(tier) <= now - limits->age)
            return forget(database, tier, extent.first[tier]);
    if (oldest >= trimmer->swept_to + (crowded ? TICK_MS : HOUR_MS))
        return sweep(database, trimmer, oldest);
    if (recent_from / SLOT_MS < (now - SETTLE_AFTER) / SLOT_MS)
        return settle(database, extent.first[TIER_RECENT]);
    if (whole_from + SLOT_MS <= now - WHOLE_FOR ||
        (crowded && whole_from <= now &&
         (now - whole_from) * HOURS_TO_WHOLE >= whole_from - hours_from))
        return extent.has[TIER_PERIODS] ? roll_up(database, extent.first[TIER_PERIODS])
                                        : settle(database, extent.first[TIER_RECENT]);
    if (crowded && extent.has[TIER_HOURS])
        return forget(database, TIER_HOURS, extent.first[TIER_HOURS]);
    if (extent.spare && extent.used + extent.spare > room)
        return sqlite_file_execute(&database->file, "PRAGMA incremental_vacuum(1024)");
    *more = false;
    return true;
}

static bool fit_log(struct sqlite_file *file, int64_t size)
{
    char sql[128];
    int64_t log_size = min_of(size / LOG_SHARE, LOG_SIZE_MAX);
    snprintf(sql, sizeof sql,
             "PRAGMA journal_size_limit = %" PRId64 "; PRAGMA wal_autocheckpoint = %" PRId64,
             log_size, log_size / 4096);
    return sqlite_file_execute(file, sql);
}

bool archive_trim(struct archive_database *database, struct trimmer *trimmer,
                  const struct archive_limits *limits, int64_t now, bool *more, struct error *error)
{
    if (trimmer->size != limits->size && fit_log(&database->file, limits->size))
        trimmer->size = limits->size;
    bool good =
        sqlite_file_execute(&database->file, "BEGIN") && step(database, trimmer, limits, now, more);
    if (!archive_database_end(database, good, error))
        return false;
    /* The files shrink only at a checkpoint. A reader may put that off until the next trim. */
    if (!*more && sqlite_file_size(&database->file) > limits->size)
        sqlite_file_execute(&database->file, "PRAGMA wal_checkpoint(TRUNCATE)");
    return true;
}
