/* A table of errands: a manager creates a row, which sets the agent to work; reads the outcome; and
 * deletes the row. The table is bounded in size and pace, and drops what a manager leaves. */
#ifndef OSI_PROBE_REQUEST_TABLE_H
#define OSI_PROBE_REQUEST_TABLE_H

#include <event2/event.h>

#include "base/throttle.h"
#include "tree/rows.h"
#include "tree/txn.h"

#define ERRAND_ID 1 /* the index column */

/* The first member of a row. */
struct errand {
    struct tree_link link;
    uint32_t id;
    size_t weight;
    struct errands *table;
    struct event *expiry;
};

struct errand_kind {
    const char *plural;
    size_t row_size;
    size_t max;
    int64_t per_second, burst;
    void (*cancel)(struct errand *errand); /* stops its work, if any is left */
};

struct errands {
    const struct errand_kind *kind;
    struct event_base *loop;
    struct tree_rows rows;
    struct throttle pace;
    uint32_t last_id;
};

void errands_init(struct errands *table, const struct errand_kind *kind, struct event_base *loop);
void errands_release(struct errands *table);

/* For a prepare that creates a row: checks the bounds, and gives the edit its key and a new row as
 * its plan. The row counts `weight` times against the pace. Returns it, or NULL. */
void *errands_prepare(struct errands *table, const struct tree_txn *txn, struct tree_edit *edit,
                      size_t weight, struct tree_refusal *refusal);

/* For a commit. */
void errand_begin(struct errand *errand);
void errand_remove(struct errand *errand);

/* A writer's `abandon`. */
void errands_abandon(void *context, struct tree_edit *edit);

/* Its outcome is there, and is kept for 10 seconds. */
void errand_finish(struct errand *errand);

#endif
