#include "osi/probe/request_table.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/loop.h"

#define KEPT_FOR (10 * SECOND)

static void key_of_errand(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct errand *)row)->id);
}

void errands_init(struct errands *table, const struct errand_kind *kind, struct event_base *loop)
{
    *table = (struct errands){
        .kind = kind,
        .loop = loop,
        .rows = TREE_ROWS(struct errand, link, key_of_errand),
        .pace = {.interval = SECOND / kind->per_second, .burst = kind->burst},
    };
}

void errands_release(struct errands *table)
{
    for (struct errand *errand; (errand = tree_rows_first(&table->rows));)
        errand_remove(errand);
}

static bool is_earlier_create(const struct tree_edit *other, const struct tree_edit *edit)
{
    return other->action == TREE_CREATE && other->target == edit->target;
}

static bool is_taken(const struct errands *table, const struct tree_txn *txn,
                     const struct tree_edit *edit, uint32_t id)
{
    for (const struct tree_edit *other = txn->first; other != edit; other = other->next)
        if (is_earlier_create(other, edit) && other->key.parts[0] == id)
            return true;
    return tree_rows_find_number(&table->rows, id) != NULL;
}

static bool keeps_pace(struct throttle *pace, size_t weight)
{
    int64_t now = clock_now();
    while (weight > 0 && throttle_allow(pace, now))
        weight--;
    return weight == 0;
}

static bool has_room(const struct errands *table, const struct tree_txn *txn,
                     const struct tree_edit *edit, size_t weight, struct tree_refusal *refusal)
{
    const struct errand_kind *kind = table->kind;
    size_t count = tree_rows_count(&table->rows);
    for (const struct tree_edit *other = txn->first; other != edit; other = other->next) {
        if (is_earlier_create(other, edit)) {
            count++;
            weight += ((const struct errand *)other->plan)->weight;
        }
    }
    if (count >= kind->max)
        return tree_refuse(refusal, TREE_LIMIT, 0,
                           "the agent holds %zu %s, which is its limit; try again in 10 seconds",
                           count, kind->plural);
    struct throttle trial = table->pace;
    return keeps_pace(&trial, weight) ||
           tree_refuse(refusal, TREE_LIMIT, 0,
                       "the agent's limit is %" PRId64 " %s a second; slow down", kind->per_second,
                       kind->plural);
}

void *errands_prepare(struct errands *table, const struct tree_txn *txn, struct tree_edit *edit,
                      size_t weight, struct tree_refusal *refusal)
{
    const struct tree_value *given = tree_edit_value(edit, ERRAND_ID);
    uint32_t id = given ? (uint32_t)given->number : 0;
    if (given && is_taken(table, txn, edit, id)) {
        tree_refuse(refusal, TREE_INCONSISTENT, ERRAND_ID,
                    "id %" PRIu32 " is in use; choose another, or give none", id);
        return NULL;
    }
    if (!has_room(table, txn, edit, weight, refusal))
        return NULL;
    while (id == 0 || is_taken(table, txn, edit, id))
        id = ++table->last_id;
    edit->key = (struct tree_key){0};
    tree_key_add_number(&edit->key, id);
    struct errand *errand = edit->plan = alloc_zero(1, table->kind->row_size);
    *errand = (struct errand){.id = id, .weight = weight, .table = table};
    return errand;
}

static void on_expiry(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    errand_remove(context);
}

void errand_begin(struct errand *errand)
{
    struct errands *table = errand->table;
    keeps_pace(&table->pace, errand->weight);
    errand->expiry = evtimer_new(table->loop, on_expiry, errand);
    tree_rows_insert(&table->rows, errand);
}

void errand_remove(struct errand *errand)
{
    errand->table->kind->cancel(errand);
    tree_rows_remove(&errand->table->rows, errand);
    event_free(errand->expiry);
    free(errand);
}

void errand_finish(struct errand *errand)
{
    loop_timer_at(errand->expiry, clock_now() + KEPT_FOR);
}

void errands_abandon(void *context UNUSED, struct tree_edit *edit)
{
    free(edit->plan);
}
