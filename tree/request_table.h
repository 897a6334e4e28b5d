/* A table whose rows are requests for work, such as an echo or a name look-up. A manager creates a
 * row, reads the result from it, and deletes it. The number of rows and their rate of creation are
 * limited, and a finished row that is not deleted expires. */
#ifndef TREE_REQUEST_TABLE_H
#define TREE_REQUEST_TABLE_H

#include <event2/event.h>

#include "base/throttle.h"
#include "tree/rows.h"
#include "tree/txn.h"

#define REQUEST_ROW_ID 1 /* the index column */

/* The first member of a row. */
struct request_row {
    struct tree_link link;
    uint32_t id;
    enum tree_row_status status; /* its work begins when it becomes active */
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

/* Whether an edit deletes its row, or asks for nothing new. It then needs no preparing. */
bool request_edit_is_trivial(const struct tree_edit *edit);

/* The value that a column has after an edit, if it was ever given or the row exists. */
bool request_edit_value(const struct tree_edit *edit, uint32_t column, struct tree_value *value);

/* Whether the edit is refused unless the row then has every value that it needs. */
bool request_edit_needs_all(const struct tree_edit *edit);

/* Call it from a writer's `prepare` for any other edit. It checks the limits, sets the edit's key,
 * and allocates the row as it will be, as the edit's plan. The row takes `weight` tokens of the
 * rate limit, and has a weight of 0 while it lacks a value. Returns the row, or NULL with a
 * refusal. */
void *request_table_prepare(struct request_table *table, const struct tree_txn *txn,
                            struct tree_edit *edit, size_t weight, struct tree_refusal *refusal);

/* Call it from a writer's `commit`. Returns the row if its work is to begin now. */
void *request_table_commit(struct tree_edit *edit);

/* The getter of a table's rowStatus. */
bool request_row_get_status(const void *row, const struct tree_node *leaf,
                            struct tree_value *value);

/* A writer's `abandon`. */
void request_table_abandon(void *context, struct tree_edit *edit);

/* Call it when the result is ready. The row expires 10 seconds later. */
void request_row_finish(struct request_row *row);

#endif
