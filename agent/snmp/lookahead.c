#include "agent/snmp/lookahead.h"

#include <stdlib.h>

#include "agent/snmp/scan.h"
#include "base/clock.h"

#define CURSORS 64 /* a manager may walk all columns of a table side by side */
#define BATCH_MIN 4
#define BATCH_MAX 128
#define BATCH_LIFE (5 * MILLISECOND)
#define GAPS 32
#define GAP_LIFE SECOND

struct freshness {
    unsigned generation;
    int64_t until;
};

/* One walk in progress. It stands on the value that it gave last, and a request that names this
 * value continues it. */
struct cursor {
    struct binding *batch;
    size_t count, at;
    struct freshness fresh;
};

/* A long run of cells with no value, between two places. A manager that reads a table row by row
 * asks for an empty column again with each row, and would have it searched each time. */
struct gap {
    struct place from, to;
    struct freshness fresh;
};

struct lookahead {
    struct bridge *bridge;
    struct cursor cursors[CURSORS];
    struct gap gaps[GAPS];
    size_t last_cursor, cursors_made, gaps_made;
};

struct lookahead *lookahead_create(struct bridge *bridge)
{
    struct lookahead *lookahead = alloc_zero(1, sizeof *lookahead);
    lookahead->bridge = bridge;
    return lookahead;
}

void lookahead_destroy(struct lookahead *lookahead)
{
    for (size_t i = 0; i < CURSORS; i++)
        free(lookahead->cursors[i].batch);
    free(lookahead);
}

static bool is_fresh(const struct lookahead *lookahead, struct freshness fresh)
{
    return fresh.generation == lookahead->bridge->tree->generation && clock_now() < fresh.until;
}

static struct cursor *find_cursor(struct lookahead *lookahead, const struct place *place)
{
    for (size_t i = 0; i < CURSORS; i++) {
        size_t index = (lookahead->last_cursor + i) % CURSORS;
        struct cursor *cursor = &lookahead->cursors[index];
        if (cursor->count && place_compare(&cursor->batch[cursor->at].place, place) == 0) {
            lookahead->last_cursor = index;
            return cursor;
        }
    }
    return NULL;
}

static void skip_known_gap(const struct lookahead *lookahead, struct scan *scan)
{
    for (const struct gap *gap = lookahead->gaps; gap < lookahead->gaps + GAPS; gap++) {
        if (place_compare(&gap->from, &scan->at) <= 0 && place_compare(&scan->at, &gap->to) < 0 &&
            is_fresh(lookahead, gap->fresh)) {
            scan->at = gap->to;
            scan->inclusive = true;
        }
    }
}

static void run_scan(void *scan)
{
    scan_next(scan);
}

static bool refill(struct lookahead *lookahead, struct cursor *cursor, const struct place *after,
                   size_t wanted)
{
    struct bridge *bridge = lookahead->bridge;
    unsigned generation = bridge->tree->generation;
    cursor->batch = alloc_resize(cursor->batch, wanted, sizeof *cursor->batch);
    cursor->count = cursor->at = 0;
    struct scan scan = {&bridge->catalog, *after, .found = cursor->batch, .wanted = wanted};
    skip_known_gap(lookahead, &scan);
    size_t trips = 0;
    for (; scan.count == 0 && !scan_ended(&scan); trips++)
        if (!mailbox_call(bridge->control, run_scan, &scan))
            return false;
    if (trips > 1)
        lookahead->gaps[lookahead->gaps_made++ % GAPS] = (struct gap){
            .from = *after,
            .to = scan.count ? scan.found[0].place : scan.at,
            .fresh = {generation, clock_now() + GAP_LIFE},
        };
    cursor->count = scan.count;
    cursor->fresh = (struct freshness){generation, clock_now() + BATCH_LIFE};
    return true;
}

bool lookahead_next(struct lookahead *lookahead, const struct place *after,
                    const struct binding **next)
{
    struct cursor *cursor = find_cursor(lookahead, after);
    if (cursor && cursor->at + 1 < cursor->count && is_fresh(lookahead, cursor->fresh)) {
        *next = &cursor->batch[++cursor->at];
        return true;
    }
    /* Twice what the walk used of its last batch. */
    size_t wanted = cursor ? 2 * (cursor->at + 1) : BATCH_MIN;
    if (!cursor)
        cursor = &lookahead->cursors[lookahead->cursors_made++ % CURSORS];
    if (!refill(lookahead, cursor, after, wanted < BATCH_MAX ? wanted : BATCH_MAX))
        return false;
    *next = cursor->count ? cursor->batch : NULL;
    return true;
}
