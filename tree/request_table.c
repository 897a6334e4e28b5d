#include "tree/request_table.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/loop.h"

#define KEPT_FOR (10 * SECOND)
#define KEPT_INACTIVE_FOR (300 * SECOND)

static void key_of_row(const void *object, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct request_row *)object)->id);
}

void request_table_init(struct request_table *table, const struct request_table_kind *kind,
                        struct event_base *loop)
{
    *table = (struct request_table){
        .kind = kind,
        .loop = loop,
        .rows = TREE_ROWS(struct request_row, link, key_of_row),
        .rate_limit = {.interval = SECOND / kind->per_second, .burst = kind->burst},
    };
}

static void remove_row(struct request_row *row)
{
    row->table->kind->cancel(row);
    tree_rows_remove(&row->table->rows, row);
    event_free(row->expiry);
    free(row);
}

void request_table_release(struct request_table *table)
{
    for (struct request_row *row; (row = tree_rows_first(&table->rows));)
        remove_row(row);
}

bool request_edit_is_trivial(const struct tree_edit *edit)
{
    const struct request_row *row = edit->row;
    return edit->action == TREE_DELETE ||
           (row && row->status == TREE_ACTIVE && !tree_edit_suspends(edit, false));
}

bool request_edit_value(const struct tree_edit *edit, uint32_t column, struct tree_value *value)
{
    const struct tree_value *given = tree_edit_value(edit, column);
    if (given)
        *value = *given;
    return given ||
           (edit->row && tree_read(tree_child(tree_entry(edit->target), column), edit->row, value));
}

bool request_edit_needs_all(const struct tree_edit *edit)
{
    return edit->row ? edit->row_status != 0 : !tree_edit_suspends(edit, false);
}

static bool is_earlier_create(const struct tree_edit *other, const struct tree_edit *edit)
{
    return other->action == TREE_CREATE && other->target == edit->target;
}

static bool is_taken(const struct request_table *table, const struct tree_txn *txn,
                     const struct tree_edit *edit, uint32_t id)
{
    for (const struct tree_edit *other = txn->first; other != edit; other = other->next)
        if (is_earlier_create(other, edit) && other->key.parts[0] == id)
            return true;
    return tree_rows_find_number(&table->rows, id) != NULL;
}

static bool within_rate_limit(struct throttle *rate_limit, size_t weight)
{
    int64_t now = clock_now();
    while (weight > 0 && throttle_allow(rate_limit, now))
        weight--;
    return weight == 0;
}

static bool has_room(const struct request_table *table, const struct tree_txn *txn,
                     const struct tree_edit *edit, size_t weight, struct tree_refusal *refusal)
{
    const struct request_table_kind *kind = table->kind;
    size_t count = tree_rows_count(&table->rows);
    for (const struct tree_edit *other = txn->first; other != edit; other = other->next) {
        count += is_earlier_create(other, edit);
        if (other->target == edit->target && other->plan)
            weight += ((const struct request_row *)other->plan)->weight;
    }
    if (!edit->row && count >= kind->max)
        return tree_refuse(refusal, TREE_LIMIT, 0,
                           "the agent holds %zu %s, which is its limit; try again in 10 seconds",
                           count, kind->plural);
    struct throttle trial = table->rate_limit;
    return within_rate_limit(&trial, weight) ||
           tree_refuse(refusal, TREE_LIMIT, 0,
                       "the agent's limit is %" PRId64 " %s a second; slow down", kind->per_second,
                       kind->plural);
}

void *request_table_prepare(struct request_table *table, const struct tree_txn *txn,
                            struct tree_edit *edit, size_t weight, struct tree_refusal *refusal)
{
    const struct tree_value *given = tree_edit_value(edit, REQUEST_ROW_ID);
    const struct request_row *old = edit->row;
    uint32_t id = old ? old->id : given ? (uint32_t)given->number : 0;
    enum tree_row_status status = !tree_edit_suspends(edit, old) ? TREE_ACTIVE
                                  : weight                       ? TREE_NOT_IN_SERVICE
                                                                 : TREE_NOT_READY;
    if (old && old->status == TREE_ACTIVE) {
        tree_refuse(refusal, TREE_INCONSISTENT, 0,
                    "request %" PRIu32 " has been made, and can only be destroyed", id);
        return NULL;
    }
    if (status != TREE_ACTIVE)
        weight = 0;
    if (given && is_taken(table, txn, edit, id)) {
        tree_refuse(refusal, TREE_INCONSISTENT, REQUEST_ROW_ID,
                    "id %" PRIu32 " is in use; choose another, or give none", id);
        return NULL;
    }
    if (!has_room(table, txn, edit, weight, refusal))
        return NULL;
    while (!old && (id == 0 || is_taken(table, txn, edit, id)))
        id = ++table->last_id;
    edit->key = (struct tree_key){0};
    tree_key_add_number(&edit->key, id);
    struct request_row *row = edit->plan = alloc_zero(1, table->kind->row_size);
    *row = (struct request_row){.id = id, .status = status, .weight = weight, .table = table};
    return row;
}

static void on_expiry(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    remove_row(context);
}

void *request_table_commit(struct tree_edit *edit)
{
    struct request_row *row = edit->plan;
    if (edit->row && (row || edit->action == TREE_DELETE))
        remove_row(edit->row);
    if (!row)
        return NULL;
    struct request_table *table = row->table;
    within_rate_limit(&table->rate_limit, row->weight);
    row->expiry = evtimer_new(table->loop, on_expiry, row);
    tree_rows_insert(&table->rows, row);
    if (row->status == TREE_ACTIVE)
        return row;
    loop_timer_at(row->expiry, clock_now() + KEPT_INACTIVE_FOR);
    return NULL;
}

bool request_row_get_status(const void *row, const struct tree_node *leaf UNUSED,
                            struct tree_value *value)
{
    return tree_value_number(value, ((const struct request_row *)row)->status);
}

void request_row_finish(struct request_row *row)
{
    loop_timer_at(row->expiry, clock_now() + KEPT_FOR);
}

void request_table_abandon(void *context UNUSED, struct tree_edit *edit)
{
    free(edit->plan);
}
