/* A table of errands: a manager creates a row, which sets the agent to work; reads the outcome; and
 * deletes the row. The table is bounded in size and pace, and drops what a manager leaves. */
#ifndef OSI_PROBE_REQUEST_TABLE_H
#define OSI_PROBE_REQUEST_TABLE_H

#include <event2/event.h>

#include "base/throttle.h"
#include "tree/rows.h"
#include "tree/txn.h"

#define REQUEST_ROW_ID 1 /* the index column */

/* The first member of a row. */
struct request_row {
    struct tree_link link;
    uint32_t id;
    size_t weight;
    struct request_table *table;
    struct event *expiry;
};

struct request_table_kind {
    const char *plural;
    size_t row_size;
    size_t max;
    int64_t per_second, burst;
    void (*cancel)(struct request_row *row); /* stops its work, if any is left */
};

struct request_table {
    const struct request_table_kind *kind;
    struct event_base *loop;
    struct tree_rows rows;
    struct throttle rate_limit;
    uint32_t last_id;
};

void request_table_init(struct request_table *table, const struct request_table_kind *kind,
                        struct event_base *loop);
void request_table_release(struct request_table *table);

/* For a prepare that creates a row: checks the bounds, and gives the edit its key and a new row as
 * its plan. The row counts `weight` times against the pace. Returns it, or NULL. */
void *request_table_prepare(struct request_table *table, const struct tree_txn *txn,
                            struct tree_edit *edit, size_t weight, struct tree_refusal *refusal);

/* For a commit. */
void request_row_begin(struct request_row *row);
void request_row_remove(struct request_row *row);

/* A writer's `abandon`. */
void request_table_abandon(void *context, struct tree_edit *edit);

/* Its outcome is there, and is kept for 10 seconds. */
void request_row_finish(struct request_row *row);

#endif
