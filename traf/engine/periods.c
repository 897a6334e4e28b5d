#include "traf/engine/periods.h"

#include <stdlib.h>

#include "base/util.h"

/* The counts that a period gets when it stops sending. */
#define SENDING_COUNTS(X) X(sent) X(octets_sent) X(missed) X(unsent) X(capped) X(starved)

static void add_period(struct periods *periods, const struct run_counters *run, int64_t now)
{
    struct period *period = alloc_zero(1, sizeof *period + periods->counters_size);
    period->first = run->sent;
    period->first_octet = run->octets_sent;
#define MARK(member) period->counters->member = run->member;
    SENDING_COUNTS(MARK)
    period->counters->began = now;
    period->counters->sends_until = CLOCK_NEVER;
    *(periods->newest ? &periods->newest->next : &periods->oldest) = period;
    periods->newest = period;
}

void periods_begin(struct periods *periods, size_t counters_size, int64_t now)
{
    *periods = (struct periods){.next_cut = now + PERIOD_LENGTH, .counters_size = counters_size};
    add_period(periods, &(struct run_counters){0}, now);
}

struct period *periods_find(const struct periods *periods, uint32_t number)
{
    struct period *found = NULL;
    for (struct period *period = periods->oldest;
         period && (int32_t)(number - (uint32_t)period->first) >= 0; period = period->next)
        found = period;
    return found;
}

static void stop_sending(struct periods *periods, const struct run_counters *run,
                         struct run_error *trouble, int64_t now)
{
    struct run_counters *counters = periods->newest->counters;
#define CUT(member) counters->member = run->member - counters->member;
    SENDING_COUNTS(CUT)
    counters->sends_until = now;
    periods->newest->trouble = *trouble;
    *trouble = (struct run_error){0};
}

void periods_cut(struct periods *periods, const struct run_counters *run, struct run_error *trouble,
                 int64_t now)
{
    const struct run_counters *before = periods->newest->counters;
    int64_t cut = now - (now - periods->next_cut) % PERIOD_LENGTH;
    periods->next_cut = cut + PERIOD_LENGTH;
    if (run->sent == before->sent && run->unsent == before->unsent &&
        run->capped == before->capped && run->starved == before->starved)
        return;
    stop_sending(periods, run, trouble, cut);
    add_period(periods, run, cut);
}

void periods_end(struct periods *periods, const struct run_counters *run, struct run_error *trouble)
{
    stop_sending(periods, run, trouble, max_of(run->sends_until, periods->newest->counters->began));
}

/* Gives a period what is new in one of the run's counts, up to `most`, and marks the next. */
static void share(int64_t total, int64_t *count, int64_t *next_mark, int64_t most)
{
    int64_t mark = *count;
    *count = min_of(total - mark, most);
    *next_mark = mark + *count;
}

#define SHARE_UP_TO(member, most) share(run->member, &counters->member, &next->member, most)
#define SHARE(member) SHARE_UP_TO(member, INT64_MAX)

struct period *periods_take(struct periods *periods, const struct run_counters *run)
{
    struct period *period = periods->oldest;
    struct run_counters *counters = period->counters;
    struct run_counters none;
    struct run_counters *next = period->next ? period->next->counters : &none;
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
    free(period);
}
