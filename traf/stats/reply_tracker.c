#include "traf/stats/reply_tracker.h"

#include <stdlib.h>

#include "base/clock.h"

#define SETTLED INT64_C(-1) /* in place of a send time */
#define SLOTS_MIN 4
#define MEMORY_MIN 1024
#define MEMORY_SPAN (60 * SECOND) /* past the timeout */

void ledger_init(struct ledger *ledger, struct tally *tally, double rate, int64_t timeout)
{
    double wanted = rate > 0 ? rate * (double)(timeout + MEMORY_SPAN) / SECOND : LEDGER_MEMORY_MAX;
    uint32_t memory = MEMORY_MIN;
    while (memory < wanted && memory < LEDGER_MEMORY_MAX)
        memory *= 2;
    *ledger = (struct ledger){
        .tally = tally,
        .timeout = timeout,
        .sent_at = alloc_zero(SLOTS_MIN, sizeof *ledger->sent_at),
        .slots = SLOTS_MIN,
        .answered = alloc_zero(memory / 8, 1),
        .memory = memory,
    };
}

void ledger_release(struct ledger *ledger)
{
    free(ledger->sent_at);
    free(ledger->answered);
}

int64_t ledger_outstanding(const struct ledger *ledger)
{
    return ledger->tally->sent - ledger->tally->received - ledger->tally->lost;
}

uint32_t ledger_room(const struct ledger *ledger)
{
    return ledger->memory - (uint32_t)(ledger->tally->sent - ledger->oldest);
}

static int64_t *slot_of(const struct ledger *ledger, int64_t packet)
{
    return &ledger->sent_at[packet & (ledger->slots - 1)];
}

/* Sets a packet's bit, and returns what it was. */
static bool mark_answered(struct ledger *ledger, int64_t packet, bool answered)
{
    uint8_t *octet = &ledger->answered[(packet & (ledger->memory - 1)) / 8];
    uint8_t bit = (uint8_t)(1U << (packet & 7));
    bool before = *octet & bit;
    *octet = answered ? *octet | bit : *octet & (uint8_t)~bit;
    return before;
}

static void grow(struct ledger *ledger)
{
    struct ledger before = *ledger;
    ledger->slots *= 2;
    ledger->sent_at = alloc_zero(ledger->slots, sizeof *ledger->sent_at);
    for (int64_t packet = ledger->oldest; packet < ledger->tally->sent; packet++)
        *slot_of(ledger, packet) = *slot_of(&before, packet);
    free(before.sent_at);
}

void ledger_send(struct ledger *ledger, int64_t at)
{
    if (ledger->tally->sent - ledger->oldest == ledger->slots)
        grow(ledger);
    int64_t packet = ledger->tally->sent++;
    *slot_of(ledger, packet) = at;
    mark_answered(ledger, packet, false);
}

/* The latest packet whose number ends in these bits; negative where there is none. */
static int64_t packet_of(const struct ledger *ledger, uint32_t number)
{
    int64_t latest = ledger->tally->sent - 1;
    return latest - (uint32_t)((uint32_t)latest - number);
}

static bool is_outstanding(const struct ledger *ledger, int64_t packet)
{
    return packet >= ledger->oldest && *slot_of(ledger, packet) != SETTLED;
}

void ledger_postpone(struct ledger *ledger, uint32_t number, int64_t at)
{
    int64_t packet = packet_of(ledger, number);
    if (is_outstanding(ledger, packet))
        *slot_of(ledger, packet) = at;
}

static void settle(struct ledger *ledger, int64_t packet, int64_t *outcome)
{
    ++*outcome;
    *slot_of(ledger, packet) = SETTLED;
    while (ledger->oldest < ledger->tally->sent && !is_outstanding(ledger, ledger->oldest))
        ledger->oldest++;
}

enum verdict ledger_reply(struct ledger *ledger, uint32_t number, int64_t at, int64_t *sent_at)
{
    struct tally *tally = ledger->tally;
    int64_t packet = packet_of(ledger, number);
    if (packet < 0)
        return VERDICT_UNSENT;
    if (tally->sent - packet <= ledger->memory && mark_answered(ledger, packet, true)) {
        tally->duplicates++;
        return VERDICT_DUPLICATE;
    }
    if (!is_outstanding(ledger, packet) || at - *slot_of(ledger, packet) >= ledger->timeout) {
        ledger_lose(ledger, number);
        tally->late++;
        return VERDICT_LATE;
    }
    *sent_at = *slot_of(ledger, packet);
    settle(ledger, packet, &tally->received);
    if (packet < ledger->highest)
        tally->reordered++;
    else
        ledger->highest = packet;
    return VERDICT_RECEIVED;
}

void ledger_lose(struct ledger *ledger, uint32_t number)
{
    int64_t packet = packet_of(ledger, number);
    if (is_outstanding(ledger, packet))
        settle(ledger, packet, &ledger->tally->lost);
}

int64_t ledger_deadline(const struct ledger *ledger)
{
    if (ledger->oldest == ledger->tally->sent)
        return CLOCK_NEVER;
    return *slot_of(ledger, ledger->oldest) + ledger->timeout;
}

void ledger_expire(struct ledger *ledger, int64_t now)
{
    while (ledger_deadline(ledger) <= now)
        settle(ledger, ledger->oldest, &ledger->tally->lost);
}
