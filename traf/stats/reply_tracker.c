#include "traf/stats/reply_tracker.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/util.h"

/* In place of a send time. */
#define RECEIVED INT64_C(-1)
#define LOST INT64_C(-2)

#define MEMORY_SPAN (60 * SECOND) /* past the timeout */

void tracker_init(struct reply_tracker *tracker, struct run_counters *counters, double rate,
                  int64_t timeout)
{
    double wanted = rate > 0 ? rate * (double)(timeout + MEMORY_SPAN) / SECOND : TRACKER_MEMORY_MAX;
    uint32_t memory = TRACKER_FEW_BITS;
    while (memory < wanted && memory < TRACKER_MEMORY_MAX)
        memory *= 2;
    *tracker = (struct reply_tracker){
        .counters = counters,
        .timeout = timeout,
        .slots = TRACKER_FEW_SLOTS,
        .memory = memory,
    };
    if (memory > TRACKER_FEW_BITS)
        tracker->answered = alloc_zero(memory / 8, 1);
    else
        memset(tracker->few_answered, 0, sizeof tracker->few_answered);
}

static void release_slots(struct reply_tracker *tracker)
{
    if (tracker->slots > TRACKER_FEW_SLOTS)
        free(tracker->sent_at);
}

void tracker_release(struct reply_tracker *tracker)
{
    release_slots(tracker);
    if (tracker->memory > TRACKER_FEW_BITS)
        free(tracker->answered);
}

int64_t tracker_outstanding(const struct reply_tracker *tracker)
{
    return tracker->counters->sent - tracker->counters->received - tracker->counters->lost;
}

uint32_t tracker_room(const struct reply_tracker *tracker)
{
    return tracker->memory - (uint32_t)(tracker->counters->sent - tracker->oldest);
}

static int64_t *slot_of(const struct reply_tracker *tracker, int64_t packet)
{
    const int64_t *ring =
        tracker->slots > TRACKER_FEW_SLOTS ? tracker->sent_at : tracker->few_sent_at;
    return (int64_t *)&ring[packet & (tracker->slots - 1)];
}

/* Sets a packet's bit, and returns what it was. */
static bool mark_answered(struct reply_tracker *tracker, int64_t packet, bool answered)
{
    uint8_t *ring = tracker->memory > TRACKER_FEW_BITS ? tracker->answered : tracker->few_answered;
    uint8_t *octet = &ring[(packet & (tracker->memory - 1)) / 8];
    uint8_t bit = (uint8_t)(1U << (packet & 7));
    bool before = *octet & bit;
    *octet = answered ? *octet | bit : *octet & (uint8_t)~bit;
    return before;
}

static void grow(struct reply_tracker *tracker)
{
    struct reply_tracker before = *tracker;
    tracker->slots *= 2;
    tracker->sent_at = alloc_zero(tracker->slots, sizeof *tracker->sent_at);
    for (int64_t packet = tracker->oldest; packet < tracker->counters->sent; packet++)
        *slot_of(tracker, packet) = *slot_of(&before, packet);
    release_slots(&before);
}

void tracker_send(struct reply_tracker *tracker, int64_t at)
{
    if (tracker->counters->sent - tracker->oldest == tracker->slots)
        grow(tracker);
    int64_t packet = tracker->counters->sent++;
    *slot_of(tracker, packet) = at;
    mark_answered(tracker, packet, false);
}

/* The latest packet whose number ends in these bits; negative where there is none. */
static int64_t packet_of(const struct reply_tracker *tracker, uint32_t number)
{
    int64_t latest = tracker->counters->sent - 1;
    return latest - (uint32_t)((uint32_t)latest - number);
}

static bool is_outstanding(const struct reply_tracker *tracker, int64_t packet)
{
    return packet >= tracker->oldest && *slot_of(tracker, packet) >= 0;
}

static void settle(struct reply_tracker *tracker, int64_t packet, int64_t outcome)
{
    struct run_counters *counters = tracker->counters;
    ++*(outcome == LOST ? &counters->lost : &counters->received);
    *slot_of(tracker, packet) = outcome;
    for (; tracker->oldest < counters->sent && !is_outstanding(tracker, tracker->oldest);
         tracker->oldest++)
        if (*slot_of(tracker, tracker->oldest) == LOST && tracker->passed_loss)
            tracker->passed_loss(tracker, tracker->oldest);
}

bool tracker_awaits(const struct reply_tracker *tracker, uint32_t number)
{
    return is_outstanding(tracker, packet_of(tracker, number));
}

void tracker_restamp(struct reply_tracker *tracker, uint32_t number, int64_t at)
{
    int64_t packet = packet_of(tracker, number);
    if (is_outstanding(tracker, packet))
        *slot_of(tracker, packet) = at;
}

enum reply_kind tracker_reply(struct reply_tracker *tracker, uint32_t number, int64_t at,
                              int64_t *sent_at)
{
    struct run_counters *counters = tracker->counters;
    int64_t packet = packet_of(tracker, number);
    if (packet < 0)
        return REPLY_UNKNOWN;
    if (counters->sent - packet <= tracker->memory && mark_answered(tracker, packet, true)) {
        counters->duplicates++;
        return REPLY_DUPLICATE;
    }
    if (!is_outstanding(tracker, packet) || at - *slot_of(tracker, packet) >= tracker->timeout) {
        tracker_lose(tracker, number);
        counters->late++;
        return REPLY_LATE;
    }
    *sent_at = *slot_of(tracker, packet);
    settle(tracker, packet, RECEIVED);
    if (packet < tracker->highest)
        counters->reordered++;
    else
        tracker->highest = packet;
    return REPLY_RECEIVED;
}

void tracker_lose(struct reply_tracker *tracker, uint32_t number)
{
    int64_t packet = packet_of(tracker, number);
    if (is_outstanding(tracker, packet))
        settle(tracker, packet, LOST);
}

bool tracker_reject(struct reply_tracker *tracker, uint32_t number)
{
    if (!tracker_awaits(tracker, number))
        return false;
    mark_answered(tracker, packet_of(tracker, number), true);
    tracker_lose(tracker, number);
    return true;
}

int64_t tracker_deadline(const struct reply_tracker *tracker)
{
    if (tracker->oldest == tracker->counters->sent)
        return CLOCK_NEVER;
    return *slot_of(tracker, tracker->oldest) + tracker->timeout;
}

void tracker_expire(struct reply_tracker *tracker, int64_t now)
{
    while (tracker_deadline(tracker) <= now)
        settle(tracker, tracker->oldest, LOST);
}
