#include "hemp/client/senders.h"

#include <string.h>

#include "base/crc32.h"

/* What an earlier sender on the same host is to a new event's. The higher, the better a match. */
enum kinship {
    KIN_NONE,
    KIN_LIKELY_BEFORE, /* it may be the same agent, before a restart */
    KIN_BEFORE,
    KIN_SAME_RUN,
};

static enum kinship kinship_of(const struct sender *known, const struct sender *new)
{
    if (!address_same_host(&known->address, &new->address))
        return KIN_NONE;
    /* An older release tells only that it sends from another port after a restart. */
    if (!new->start_time_ms)
        return address_equal(&known->address, &new->address) ? KIN_SAME_RUN : KIN_LIKELY_BEFORE;
    if (known->log_id == new->log_id)
        return known->start_time_ms == new->start_time_ms ? KIN_SAME_RUN : KIN_BEFORE;
    /* With no state it has a new log id. One that was heard after this run began is another. */
    bool named_alike = !known->start_time_ms || known->name == new->name;
    return named_alike && known->last_time_ms <= new->start_time_ms ? KIN_LIKELY_BEFORE : KIN_NONE;
}

static struct sender *find_kin(struct senders *senders, const struct sender *new,
                               enum kinship *best)
{
    struct sender *found = NULL;
    *best = KIN_NONE;
    for (struct sender *each = senders->items; each < senders->items + senders->count; each++) {
        enum kinship kinship = kinship_of(each, new);
        if (kinship > *best || (found && kinship == *best && each->heard > found->heard)) {
            found = each;
            *best = kinship;
        }
    }
    return found;
}

static struct sender *add_sender(struct senders *senders)
{
    if (senders->count < SENDERS_MAX)
        return &senders->items[senders->count++];
    struct sender *quietest = senders->items;
    for (size_t i = 1; i < senders->count; i++)
        if (senders->items[i].heard < quietest->heard)
            quietest = &senders->items[i];
    return quietest;
}

static void add_gap(struct hemp_event *event, int64_t last_before, int64_t last_missed)
{
    if (last_missed <= last_before)
        return;
    if (!event->missed)
        event->first_missed = last_before + 1;
    event->missed += min_of(last_missed - last_before - 1, INT64_MAX / 2) + 1;
}

/* A heartbeat has the id of the last event, which is then missed too. */
static int64_t last_before(const struct hemp_event *event)
{
    return event->id - (event->code != HEMP_EVENT_HEARTBEAT);
}

static void add_restart(struct hemp_event *event, const struct sender *before, bool surely_same)
{
    int64_t previous;
    if (surely_same && hemp_item_number(event->objects, "system.previousEventId", &previous))
        add_gap(event, before->last_id, min_of(previous, UINT32_MAX));
    add_gap(event, -1, last_before(event));
    event->restarted = event->code != HEMP_EVENT_REBOOT;
}

void senders_follow(struct senders *senders, const struct address *from, struct hemp_event *event)
{
    struct sender new = {
        .address = *from,
        .name = event->agent ? crc32_add(0, event->agent, strlen(event->agent)) : 0,
        .start_time_ms = event->start_time_ms,
        .last_id = event->id,
        .last_time_ms = event->time_ms,
        .heard = ++senders->taken,
    };
    hemp_item_number(event->objects, "system.logId", &new.log_id);
    enum kinship kinship;
    struct sender *kin = find_kin(senders, &new, &kinship);
    bool same_run = kinship == KIN_SAME_RUN;
    if (same_run && event->id <= kin->last_id &&
        (new.start_time_ms || event->time_ms <= kin->last_time_ms))
        return; /* overtaken on the way, or a copy */
    if (kin && event->id > kin->last_id && (same_run || !new.start_time_ms))
        add_gap(event, kin->last_id, last_before(event));
    else if (kin)
        add_restart(event, kin, kinship == KIN_BEFORE || (!kin->start_time_ms && event->id == 0));
    *(same_run ? kin : add_sender(senders)) = new;
}
