#include "agent/events/event_log.h"

#include <stdlib.h>

#include "base/random.h"

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct kept_event *)row)->serial);
}

static void trim(struct event_log *log, struct event_kind *kind, size_t most)
{
    for (; kind->count > most; kind->count--) {
        struct kept_event *oldest = STAILQ_FIRST(&kind->events);
        STAILQ_REMOVE_HEAD(&kind->events, of_kind);
        tree_rows_remove(&log->rows, oldest);
        free(oldest);
    }
}

void event_log_reset(struct event_log *log)
{
    for (struct event_kind *kind = log->kinds; kind < log->kinds + EVENT_KINDS; kind++) {
        trim(log, kind, 0);
        STAILQ_INIT(&kind->events);
    }
    log->rows = TREE_ROWS(struct kept_event, link, key_of);
    log->id = (uint32_t)(random_seed() % UINT32_MAX) + 1;
    log->serial = 0;
}

void event_log_add(struct event_log *log, const struct kept_event *event)
{
    struct kept_event *copy = kept_event_copy(event);
    struct event_kind *kind = &log->kinds[event->code % EVENT_KINDS];
    log->serial = event->serial;
    tree_rows_insert(&log->rows, copy);
    STAILQ_INSERT_TAIL(&kind->events, copy, of_kind);
    kind->count++;
    trim(log, kind, log->quota);
}

void event_log_set_quota(struct event_log *log, size_t quota)
{
    log->quota = quota;
    for (struct event_kind *kind = log->kinds; kind < log->kinds + EVENT_KINDS; kind++)
        trim(log, kind, quota);
}
