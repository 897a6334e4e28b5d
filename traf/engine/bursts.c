#include "traf/engine/bursts.h"

#include <stdlib.h>

#include "base/util.h"

/* Unsent packets that wait for the fate of earlier ones. */
struct gap {
    struct gap *next;
    int64_t before; /* the number of the next packet that was sent */
    int64_t packets;
    struct period *period;
};

struct bursts {
    int64_t next; /* the number at which a loss would lengthen the latest burst */
    int64_t length;
    int64_t period_began, period_length; /* of its part in the latest period that it reached */
    struct gap *first, *last;
};

static struct bursts *ensure(struct bursts **bursts)
{
    if (!*bursts)
        *bursts = alloc_zero(1, sizeof **bursts);
    return *bursts;
}

static void lengthen(struct run_counters *counters, int64_t *length, int64_t packets)
{
    counters->loss_bursts += *length == 0;
    *length += packets;
    counters->longest_burst = (uint32_t)clamp(*length, counters->longest_burst, UINT32_MAX);
}

static void count(struct bursts *bursts, struct run_counters *counters, struct period *period,
                  int64_t at, int64_t packets)
{
    if (at != bursts->next)
        bursts->length = bursts->period_length = 0;
    bursts->next = at;
    lengthen(counters, &bursts->length, packets);
    if (!period)
        return;
    if (period->counters->began != bursts->period_began)
        bursts->period_length = 0;
    bursts->period_began = period->counters->began;
    lengthen(period->counters, &bursts->period_length, packets);
}

void bursts_catch_up(struct bursts *bursts, struct run_counters *counters, int64_t settled)
{
    while (bursts && bursts->first && bursts->first->before <= settled) {
        struct gap *gap = bursts->first;
        count(bursts, counters, gap->period, gap->before, gap->packets);
        bursts->first = gap->next;
        free(gap);
    }
}

void bursts_add_lost(struct bursts **bursts, struct run_counters *counters, struct period *period,
                     int64_t packet)
{
    bursts_catch_up(ensure(bursts), counters, packet);
    count(*bursts, counters, period, packet, 1);
    (*bursts)->next++;
}

void bursts_add_unsent(struct bursts **bursts, const struct run_counters *counters,
                       struct period *period)
{
    struct gap *last = ensure(bursts)->first ? (*bursts)->last : NULL;
    if (last && last->before == counters->sent && last->period == period) {
        last->packets++;
        return;
    }
    struct gap *gap = alloc_zero(1, sizeof *gap);
    *gap = (struct gap){NULL, counters->sent, 1, period};
    *(last ? &last->next : &(*bursts)->first) = gap;
    (*bursts)->last = gap;
}

void bursts_free(struct bursts *bursts)
{
    while (bursts && bursts->first) {
        struct gap *gap = bursts->first;
        bursts->first = gap->next;
        free(gap);
    }
    free(bursts);
}
