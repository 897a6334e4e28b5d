#include "traf/engine/periods.h"

#include <stdlib.h>

#include "base/util.h"

static void add_period(struct periods *periods, int64_t now)
{
    struct period *period = alloc_zero(1, sizeof *period);
    period->first = periods->shared_out.sent;
    period->first_octet = periods->shared_out.octets_sent;
    period->counters = alloc_zero(1, periods->counters_size);
    period->counters->began = now;
    period->counters->sends_until = CLOCK_NEVER;
    *(periods->newest ? &periods->newest->next : &periods->oldest) = period;
    periods->newest = period;
}

void periods_begin(struct periods *periods, size_t counters_size, int64_t now)
{
    *periods = (struct periods){.next_cut = now + PERIOD_LENGTH, .counters_size = counters_size};
    add_period(periods, now);
}

struct period *periods_find(const struct periods *periods, uint32_t number)
{
    struct period *found = NULL;
    for (struct period *period = periods->oldest;
         period && (int32_t)(number - (uint32_t)period->first) >= 0; period = period->next)
        found = period;
    return found;
}

/* Gives a period what is new in one of the run's counts, up to `most`. */
static int64_t share(int64_t total, int64_t *shared_out, int64_t most)
{
    int64_t part = min_of(total - *shared_out, most);
    *shared_out += part;
    return part;
}

#define SHARE_UP_TO(member, most)                                                                  \
    (counters->member = share(run->member, &periods->shared_out.member, most))
#define SHARE(member) SHARE_UP_TO(member, INT64_MAX)

static void stop_sending(struct periods *periods, const struct run_counters *run,
                         struct run_error *trouble, int64_t now)
{
    struct run_counters *counters = periods->newest->counters;
    SHARE(sent);
    SHARE(octets_sent);
    SHARE(missed);
    SHARE(unsent);
    SHARE(capped);
    SHARE(starved);
    counters->sends_until = now;
    periods->newest->trouble = *trouble;
    *trouble = (struct run_error){0};
}

void periods_cut(struct periods *periods, const struct run_counters *run, struct run_error *trouble,
                 int64_t now)
{
    const struct run_counters *before = &periods->shared_out;
    int64_t cut = now - (now - periods->next_cut) % PERIOD_LENGTH;
    periods->next_cut = cut + PERIOD_LENGTH;
    if (run->sent == before->sent && run->unsent == before->unsent &&
        run->capped == before->capped && run->starved == before->starved)
        return;
    stop_sending(periods, run, trouble, cut);
    add_period(periods, cut);
}

void periods_end(struct periods *periods, const struct run_counters *run, struct run_error *trouble)
{
    stop_sending(periods, run, trouble, max_of(run->sends_until, periods->newest->counters->began));
}

struct period *periods_take(struct periods *periods, const struct run_counters *run)
{
    struct period *period = periods->oldest;
    struct run_counters *counters = period->counters;
    SHARE_UP_TO(lost, counters->sent - counters->received);
    SHARE_UP_TO(dropped, counters->lost);
    /* These may come long after their packet, and count in the next period to be judged. */
    SHARE(late);
    SHARE(duplicates);
    SHARE(foreign);
    SHARE(damaged);
    SHARE(acknowledged);
    periods->oldest = period->next;
    if (!periods->oldest)
        periods->newest = NULL;
    return period;
}

void period_free(struct period *period)
{
    if (!period)
        return;
    histogram_release(&period->histogram);
    free(period->trouble.particulars);
    free(period->counters);
    free(period);
}
